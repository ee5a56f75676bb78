// The 128-bit register and the CRC instruction, which all of x86's CRC kernels use.
#pragma once

#include "algorithms/crc/fold.h"
#include "simd/intrinsics_x86.h"

namespace hashwright::algorithms::crc {
namespace {

struct Xmm {
  static constexpr size_t kSize = 16;

  __m128i bits;

  static HASHWRIGHT_INLINE Xmm Load(const uint8_t* bytes) {
    return {_mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes))};
  }
  static HASHWRIGHT_INLINE Xmm Repeat(uint64_t low, uint64_t high) {
    return {_mm_set_epi64x(static_cast<int64_t>(high), static_cast<int64_t>(low))};
  }
  static HASHWRIGHT_INLINE Xmm First(uint64_t word) { return Repeat(word, 0); }

  HASHWRIGHT_INLINE void Store(uint8_t* bytes) const {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(bytes), bits);
  }
  HASHWRIGHT_INLINE Xmm operator^(Xmm other) const { return {_mm_xor_si128(bits, other.bits)}; }
  HASHWRIGHT_INLINE Xmm Fold(Xmm factors, Xmm onto) const {
    return Xmm{_mm_clmulepi64_si128(bits, factors.bits, 0x00)} ^ onto ^
           Xmm { _mm_clmulepi64_si128(bits, factors.bits, 0x11) };
  }
};

struct Sse42 {
  template <Crc C>
  static constexpr bool kHas = C == Crc::kCrc32c;

  template <Crc>
  static HASHWRIGHT_INLINE uint64_t Word(uint64_t state, uint64_t word) {
    return _mm_crc32_u64(state, word);
  }

  template <Crc>
  static HASHWRIGHT_INLINE uint64_t Byte(uint64_t state, uint8_t byte) {
    return _mm_crc32_u8(static_cast<uint32_t>(state), byte);
  }
};

}  // namespace
}  // namespace hashwright::algorithms::crc
