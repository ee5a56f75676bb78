// SHA-1 (FIPS 180-4).
#include "algorithms/merkle_damgard.h"
#include "algorithms/sha1/rounds.h"
#include "lanes/construction.h"

namespace hashwright::algorithms::sha1 {

namespace {

struct Rules : MerkleDamgard<uint32_t, 5, ByteOrder::kBig> {
  static void Expand(SharedBlock& shared) {
    MakeSchedule<80>(
        shared.bytes, shared.words32,
        [](auto* w) { return Sha1<Scalar<uint32_t>>::Extend(w[0], w[2], w[8], w[13]); },
        [](size_t i) { return kConstants[i / 20]; });
  }
};

constexpr KernelSet kSets[] = {
    {"scalar", 0, kScalarKernels},
#if defined(HASHWRIGHT_X64)
    {"bmi2", kBmi2, kBmi2Kernels},
    {"shani", kShaNi | kAvx2, kShaNiKernels},
    {"avx2", kAvx2, kAvx2Kernels},
    {"avx512", kAvx512, kAvx512Kernels},
#elif defined(HASHWRIGHT_ARM64)
    {"armv8", kArmSha1, kArmv8Kernels},
#endif
    {},
};

}  // namespace

extern constexpr Algorithm kAlgorithms[] = {
    {"sha1", 20, kSavable, &kConstruction<Rules>, kSets, "da90e9e4f6593be572e97107bf7e97c6e20fa622",
     ChainOf32({0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0})},
    {},
};

}  // namespace hashwright::algorithms::sha1
