#include "simd/avx2.h"

#include "algorithms/sha1/rounds.h"

namespace hashwright::algorithms::sha1 {

using Unit = Sha1<Avx2<uint32_t>>;

const Kernel kAvx2Kernels[] = {kLockstep<Unit, 1>, {}};

}  // namespace hashwright::algorithms::sha1
