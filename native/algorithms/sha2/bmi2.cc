#include "algorithms/sha2/rounds.h"
#include "simd/scalar.h"

namespace hashwright::algorithms::sha2 {

const Kernel kSha256Bmi2[] = {kLockstep<Sha2<Scalar<uint32_t>>, 1>, {}};
const Kernel kSha512Bmi2[] = {kLockstep<Sha2<Scalar<uint64_t>>, 1>, {}};

}  // namespace hashwright::algorithms::sha2
