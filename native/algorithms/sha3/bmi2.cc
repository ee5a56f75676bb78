#include "algorithms/sha3/rounds.h"
#include "simd/scalar.h"

namespace hashwright::algorithms::sha3 {

const Kernel kBmi2Kernels[] = {kKeccak<Scalar<uint64_t>>, {}};

}  // namespace hashwright::algorithms::sha3
