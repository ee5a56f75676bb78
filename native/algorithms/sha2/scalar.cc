#include "simd/scalar.h"

#include "algorithms/sha2/rounds.h"

namespace hashwright::algorithms::sha2 {

const Kernel kSha256Scalar[] = {kLockstep<Sha2<Scalar<uint32_t>>, 1>, {}};
const Kernel kSha512Scalar[] = {kLockstep<Sha2<Scalar<uint64_t>>, 1>, {}};

}  // namespace hashwright::algorithms::sha2
