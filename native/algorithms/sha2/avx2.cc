#include "simd/avx2.h"

#include "algorithms/sha2/rounds.h"

namespace hashwright::algorithms::sha2 {

const Kernel kSha256Avx2[] = {kLockstep<Sha2<Avx2<uint32_t>>, 1>, {}};
const Kernel kSha512Avx2[] = {kLockstep<Sha2<Avx2<uint64_t>>, 1>, {}};

}  // namespace hashwright::algorithms::sha2
