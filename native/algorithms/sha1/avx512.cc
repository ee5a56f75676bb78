#include "simd/avx512.h"

#include "algorithms/sha1/rounds.h"

namespace hashwright::algorithms::sha1 {

using Unit = Sha1<Avx512<uint32_t>>;

const Kernel kAvx512Kernels[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::algorithms::sha1
