#include "simd/scalar.h"

#include "algorithms/sha3/rounds.h"

namespace hashwright::algorithms::sha3 {

const Kernel kScalarKernels[] = {kKeccak<Scalar<uint64_t>>, {}};

}  // namespace hashwright::algorithms::sha3
