#include "kernels/all.h"
#include "kernels/sha2.h"
#include "kernels/vector_avx512.h"

namespace hashwright::kernels {

using Unit = Sha2<Avx512<uint32_t>>;

const Kernel kSha256Avx512[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::kernels
