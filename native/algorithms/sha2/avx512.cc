#include "simd/avx512.h"

#include "algorithms/sha2/rounds.h"

namespace hashwright::algorithms::sha2 {

using Sha256 = Sha2<Avx512<uint32_t>>;
using Sha512 = Sha2<Avx512<uint64_t>>;

const Kernel kSha256Avx512[] = {kLockstep<Sha256, 1>, kLockstep<Sha256, 2>, {}};
const Kernel kSha512Avx512[] = {kLockstep<Sha512, 1>, kLockstep<Sha512, 2>, {}};

}  // namespace hashwright::algorithms::sha2
