// BLAKE2b (RFC 7693), whose digest minisign signs.
#include "algorithms/blake2b/kernels.h"
#include "lanes/construction.h"

namespace hashwright::algorithms::blake2b {

namespace {

struct Rules : DefaultRules {
  static constexpr size_t kBlockSize = blake2b::kBlockSize;
  static constexpr size_t kChainSize = sizeof kIv;
  // One more, since the last block runs alone.
  static constexpr size_t kSelfTestBlocks = 3;
  static constexpr bool kCounts = true;

  static size_t Pad(uint8_t* tail, size_t, uint64_t) {
    Clear<kBlockSize>(tail);
    return 1;
  }

  static void WriteDigest(const uint8_t* chain, size_t size, uint8_t* digest) {
    CopyShort(digest, chain, size);
  }
};

// The parameters are the digest's size, no key, and a tree of one leaf.
constexpr Chain Initial(uint64_t digest_size) {
  Chain chain{};
  for (size_t i = 0; i < 8; i++) chain.words[i] = kIv[i];
  chain.words[0] ^= 0x01010000 | digest_size;
  return chain;
}

constexpr KernelSet kSets[] = {
    {"scalar", 0, kScalarKernels},
#if defined(HASHWRIGHT_X64)
    {"avx2", simd::kAvx2, kAvx2Kernels},
    {"avx512", simd::kAvx512, kAvx512Kernels},
#endif
    {},
};

}  // namespace

extern constexpr Algorithm kAlgorithms[] = {
    {"blake2b512", 64, kSlowInOpenSsl, &kConstruction<Rules>, kSets,
     "b072e1f06859ae3dcd41df255083b0f9012b5a6e671d61d76373797413038671"
     "7526d34fe5f31856a9a0b8f90b3b2ea07da05d0704bd27f59aa1636babef1be5",
     Initial(64)},
    {},
};

}  // namespace hashwright::algorithms::blake2b
