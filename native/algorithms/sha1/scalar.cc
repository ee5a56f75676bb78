#include "simd/scalar.h"

#include "algorithms/sha1/rounds.h"

namespace hashwright::algorithms::sha1 {

const Kernel kScalarKernels[] = {kLockstep<Sha1<Scalar<uint32_t>>, 1>, {}};

}  // namespace hashwright::algorithms::sha1
