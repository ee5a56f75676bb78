// CRCs on 256-bit carry-less multiplication.
#include "algorithms/crc/x86.h"

namespace hashwright::algorithms::crc {
namespace {

struct Ymm {
  static constexpr size_t kSize = 32;

  __m256i bits;

  static HASHWRIGHT_INLINE Ymm Load(const uint8_t* bytes) {
    return {_mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes))};
  }
  static HASHWRIGHT_INLINE Ymm Repeat(uint64_t low, uint64_t high) {
    return {_mm256_broadcastsi128_si256(Xmm::Repeat(low, high).bits)};
  }
  static HASHWRIGHT_INLINE Ymm First(uint64_t word) {
    return {_mm256_set_epi64x(0, 0, 0, static_cast<int64_t>(word))};
  }

  HASHWRIGHT_INLINE void Store(uint8_t* bytes) const {
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(bytes), bits);
  }
  HASHWRIGHT_INLINE Ymm operator^(Ymm other) const { return {_mm256_xor_si256(bits, other.bits)}; }
  HASHWRIGHT_INLINE Ymm Fold(Ymm factors, Ymm onto) const {
    return Ymm{_mm256_clmulepi64_epi128(bits, factors.bits, 0x00)} ^ onto ^
           Ymm { _mm256_clmulepi64_epi128(bits, factors.bits, 0x11) };
  }
};

template <Crc C>
constexpr UpdateFunction kUpdate = Folder<C, Ymm, 4, Xmm, Sse42, 5>::Update;

}  // namespace

const KernelLists kVpclmulKernels = {{{1, RunCrc<Crc::kCrc32, kUpdate<Crc::kCrc32>>}},
                                     {{1, RunCrc<Crc::kCrc32c, kUpdate<Crc::kCrc32c>>}},
                                     {{1, RunCrc<Crc::kCrc64Nvme, kUpdate<Crc::kCrc64Nvme>>}}};

}  // namespace hashwright::algorithms::crc
