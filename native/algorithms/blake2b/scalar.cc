#include "simd/scalar.h"

#include "algorithms/blake2b/rounds.h"

namespace hashwright::algorithms::blake2b {

const Kernel kScalarKernels[] = {kBlake2b<Scalar<uint64_t>>, {}};

}  // namespace hashwright::algorithms::blake2b
