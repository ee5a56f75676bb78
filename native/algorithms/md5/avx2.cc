#include "simd/avx2.h"

#include "algorithms/md5/rounds.h"

namespace hashwright::algorithms::md5 {

using Unit = Md5<Avx2<uint32_t>>;

const Kernel kAvx2Kernels[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::algorithms::md5
