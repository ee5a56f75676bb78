// CRC-32, CRC-32C and CRC-64/NVME.
#include "algorithms/crc/kernels.h"
#include "lanes/construction.h"

namespace hashwright::algorithms::crc {

namespace {

struct Rules : DefaultRules {
  static constexpr size_t kBlockSize = 1;
  static constexpr size_t kChainSize = 16;
  // More than the widest kernel takes in one step.
  static constexpr size_t kSelfTestBlocks = 11 * 1024 + 31;

  static size_t Pad(uint8_t*, size_t, uint64_t) { return 0; }

  // The value, big-endian.
  static void WriteDigest(const uint8_t* chain, size_t size, uint8_t* digest) {
    std::reverse_copy(chain, chain + size, digest);
  }
};

template <size_t I>
constexpr KernelSet kSets[] = {
    {"table", 0, kTableKernels[I]},
#if defined(HASHWRIGHT_X64)
    {"pclmul", kPclmul, kPclmulKernels[I]},
    {"vpclmul", kPclmul | kVpclmul, kVpclmulKernels[I]},
    {"avx512", kPclmul | kVpclmul | kAvx512, kAvx512Kernels[I]},
#elif defined(HASHWRIGHT_ARM64)
    {"armv8", kArmCrc, kArmv8Kernels[I]},
    {"pmull", kArmCrc | kPmull, kPmullKernels[I]},
#endif
    {},
};

}  // namespace

extern constexpr Algorithm kAlgorithms[] = {
    {"crc32", 4, kChecksum | kRanked, &kConstruction<Rules>, kSets<0>, "d507bdef", {}},
    {"crc32c", 4, kChecksum | kRanked, &kConstruction<Rules>, kSets<1>, "efc44046", {}},
    {"crc64nvme", 8, kChecksum | kRanked, &kConstruction<Rules>, kSets<2>, "98130041443760eb", {}},
    {},
};

}  // namespace hashwright::algorithms::crc
