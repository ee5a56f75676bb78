// The SHA-2 family (FIPS 180-4).
#include "algorithms/merkle_damgard.h"
#include "algorithms/sha2/rounds.h"
#include "lanes/construction.h"

namespace hashwright::algorithms::sha2 {

namespace {

template <typename Word>
struct Rules : MerkleDamgard<Word, 8, ByteOrder::kBig> {
  static void Expand(SharedBlock& shared) {
    using Unit = Sha2<Scalar<Word>>;
    Rules::template MakeSchedule<Unit::kRounds>(
        shared.bytes, reinterpret_cast<Word*>(&shared),
        [](auto* w) { return Unit::Extend(w[0], w[1], w[9], w[14]); },
        [](size_t i) { return Unit::Constants()[i]; });
  }
};

constexpr KernelSet kSha256Sets[] = {
    {"scalar", 0, kSha256Scalar},
#if defined(HASHWRIGHT_X64)
    {"bmi2", kBmi2, kSha256Bmi2},
    {"shani", kShaNi | kAvx2, kSha256ShaNi},
    {"avx2", kAvx2, kSha256Avx2},
    {"avx512", kAvx512, kSha256Avx512},
#elif defined(HASHWRIGHT_ARM64)
    {"armv8", kArmSha2, kSha256Armv8},
#endif
    {},
};

constexpr KernelSet kSha512Sets[] = {
    {"scalar", 0, kSha512Scalar},
#if defined(HASHWRIGHT_X64)
    {"bmi2", kBmi2, kSha512Bmi2},
    {"avx2", kAvx2, kSha512Avx2},
    {"avx512", kAvx512, kSha512Avx512},
#endif
    {},
};

}  // namespace

extern constexpr Algorithm kAlgorithms[] = {
    {"sha224", 28, kSavable, &kConstruction<Rules<uint32_t>>, kSha256Sets,
     "571fed7fd68d97fb64112667e882c09e5a13aa2323d877ef66a996a1",
     ChainOf32({0xc1059ed8, 0x367cd507, 0x3070dd17, 0xf70e5939, 0xffc00b31, 0x68581511, 0x64f98fa7,
                0xbefa4fa4})},
    {"sha256", 32, kSavable, &kConstruction<Rules<uint32_t>>, kSha256Sets,
     "f6b8396506ad2ac31bfe6d73fa0155e090b62b4321043dafe308090296b28d84",
     ChainOf32({0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab,
                0x5be0cd19})},
    {"sha384",
     48,
     kSavable,
     &kConstruction<Rules<uint64_t>>,
     kSha512Sets,
     "fd4b2eeb67827355188b0c926e5886c8fc90478f05a407ff55918fd5653f5139"
     "105f0ff8a50326227424cc5af7c50c71",
     {{0xcbbb9d5dc1059ed8, 0x629a292a367cd507, 0x9159015a3070dd17, 0x152fecd8f70e5939,
       0x67332667ffc00b31, 0x8eb44a8768581511, 0xdb0c2e0d64f98fa7, 0x47b5481dbefa4fa4}}},
    {"sha512",
     64,
     kSavable,
     &kConstruction<Rules<uint64_t>>,
     kSha512Sets,
     "3a5626f759b44201f365ae7421713dcb12d579fdab88e9af2e073de41e2b7018"
     "d2048a3c4f1af7595344e62fbc1ca802e086f63840d7977da028ca222c867209",
     {{0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
       0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179}}},
    {"sha512-224",
     28,
     kSavable,
     &kConstruction<Rules<uint64_t>>,
     kSha512Sets,
     "7800fb84b0e6be0c6c9e748926cce16428dc04dd7ed226862c3c9c6c",
     {{0x8c3d37c819544da2, 0x73e1996689dcd4d6, 0x1dfab7ae32ff9c82, 0x679dd514582f9fcf,
       0x0f6d2b697bd44da8, 0x77e36f7304c48942, 0x3f9d85a86a1d36c8, 0x1112e6ad91d692a1}}},
    {"sha512-256",
     32,
     kSavable,
     &kConstruction<Rules<uint64_t>>,
     kSha512Sets,
     "c54f52c31182f6c08c0f9512842740f90376815561afec33cebbf3f132e57cca",
     {{0x22312194fc2bf72c, 0x9f555fa3c84c64c2, 0x2393b86b6f53b151, 0x963877195940eabd,
       0x96283ee2a88effe3, 0xbe5e1e2553863992, 0x2b0199fc2c85b8aa, 0x0eb72ddc81c52ca2}}},
    {},
};

}  // namespace hashwright::algorithms::sha2
