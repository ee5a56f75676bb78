#include "simd/avx512.h"

#include "algorithms/md5/rounds.h"

namespace hashwright::algorithms::md5 {

using Unit = Md5<Avx512<uint32_t>>;

const Kernel kAvx512Kernels[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::algorithms::md5
