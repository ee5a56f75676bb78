// MD5 (RFC 1321).
#include "algorithms/md5/kernels.h"
#include "algorithms/merkle_damgard.h"
#include "lanes/construction.h"

namespace hashwright::algorithms::md5 {

namespace {

struct Rules : MerkleDamgard<uint32_t, 4, ByteOrder::kLittle> {
  static void Expand(SharedBlock& shared) {
    for (size_t i = 0; i < 64; i++) {
      shared.words32[i] =
          simd::Scalar<uint32_t>::Load(shared.bytes + 4 * kWordOrder[i]).bits + kConstants[i];
    }
  }
};

constexpr KernelSet kSets[] = {
    {"scalar", 0, kScalarKernels},
#if defined(HASHWRIGHT_X64)
    {"avx2", simd::kAvx2, kAvx2Kernels},
    {"avx512", simd::kAvx512, kAvx512Kernels},
#elif defined(HASHWRIGHT_ARM64)
    {"neon", simd::kNeon, kNeonKernels},
#endif
    {},
};

}  // namespace

extern constexpr Algorithm kAlgorithms[] = {
    {"md5", 16, kSavable, &kConstruction<Rules>, kSets, "07002923d687cd67b695e8c3bdaabff9",
     ChainOf32({0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476})},
    {},
};

}  // namespace hashwright::algorithms::md5
