#include "simd/avx512.h"

#include "algorithms/blake2b/rounds.h"

namespace hashwright::algorithms::blake2b {

const Kernel kAvx512Kernels[] = {kBlake2b<Avx512<uint64_t>>, {}};

}  // namespace hashwright::algorithms::blake2b
