#include "kernels/all.h"
#include "kernels/sha2.h"
#include "kernels/vector_avx2.h"

namespace hashwright::kernels {

using Unit = Sha2<Avx2<uint64_t>>;

const Kernel kSha512Avx2[] = {kLockstep<Unit, 1>, {}};

}  // namespace hashwright::kernels
