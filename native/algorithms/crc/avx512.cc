// CRCs on 512-bit carry-less multiplication.
#include "algorithms/crc/x86.h"

namespace hashwright::algorithms::crc {
namespace {

struct Zmm {
  static constexpr size_t kSize = 64;

  __m512i bits;

  static HASHWRIGHT_INLINE Zmm Load(const uint8_t* bytes) { return {_mm512_loadu_si512(bytes)}; }
  static HASHWRIGHT_INLINE Zmm Repeat(uint64_t low, uint64_t high) {
    return {_mm512_broadcast_i32x4(Xmm::Repeat(low, high).bits)};
  }
  static HASHWRIGHT_INLINE Zmm First(uint64_t word) {
    return {_mm512_set_epi64(0, 0, 0, 0, 0, 0, 0, static_cast<int64_t>(word))};
  }

  HASHWRIGHT_INLINE void Store(uint8_t* bytes) const { _mm512_storeu_si512(bytes, bits); }
  HASHWRIGHT_INLINE Zmm operator^(Zmm other) const { return {_mm512_xor_si512(bits, other.bits)}; }
  HASHWRIGHT_INLINE Zmm Fold(Zmm factors, Zmm onto) const {
    constexpr int kParity = 0x96;
    return {_mm512_ternarylogic_epi64(_mm512_clmulepi64_epi128(bits, factors.bits, 0x00),
                                      _mm512_clmulepi64_epi128(bits, factors.bits, 0x11), onto.bits,
                                      kParity)};
  }
};

template <Crc C>
constexpr UpdateFunction kUpdate = Folder<C, Zmm, 4, Xmm, Sse42, 3>::Update;

}  // namespace

const KernelLists kAvx512Kernels = {{{1, RunCrc<Crc::kCrc32, kUpdate<Crc::kCrc32>>}},
                                    {{1, RunCrc<Crc::kCrc32c, kUpdate<Crc::kCrc32c>>}},
                                    {{1, RunCrc<Crc::kCrc64Nvme, kUpdate<Crc::kCrc64Nvme>>}}};

}  // namespace hashwright::algorithms::crc
