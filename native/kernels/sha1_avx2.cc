#include "kernels/all.h"
#include "kernels/sha1.h"
#include "kernels/vector_avx2.h"

namespace hashwright::kernels {

using Unit = Sha1<Avx2<uint32_t>>;

const Kernel kSha1Avx2[] = {kLockstep<Unit, 1>, {}};

}  // namespace hashwright::kernels
