#include "algorithms/sha1/rounds.h"
#include "simd/scalar.h"

namespace hashwright::algorithms::sha1 {

const Kernel kBmi2Kernels[] = {kLockstep<Sha1<Scalar<uint32_t>>, 1>, {}};

}  // namespace hashwright::algorithms::sha1
