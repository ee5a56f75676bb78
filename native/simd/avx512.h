// 512 bits of lanes, with rotations and three-operand logic.
#pragma once

#include "simd/intrinsics_x86.h"
#include "simd/vector.h"

namespace hashwright::simd {
namespace {

template <typename W>
struct Avx512 {
  using Word = W;
  static constexpr size_t kLanes = 64 / sizeof(Word);
  static constexpr bool kTernary = true;
  static constexpr bool kLong = sizeof(Word) == 8;

  __m512i bits;

  static HASHWRIGHT_INLINE Avx512 Splat(Word word) {
    if constexpr (kLong) return {_mm512_set1_epi64(static_cast<int64_t>(word))};
    return {_mm512_set1_epi32(static_cast<int32_t>(word))};
  }

  static HASHWRIGHT_INLINE Avx512 Load(const uint8_t* bytes) { return {_mm512_loadu_si512(bytes)}; }

  static HASHWRIGHT_INLINE Avx512 Gather(const uint8_t* const* rows, size_t offset) {
    const auto part = [&](size_t p) HASHWRIGHT_LAMBDA {
      return _mm_loadu_si128(reinterpret_cast<const __m128i*>(rows[p] + offset));
    };
    __m512i all = _mm512_castsi128_si512(part(0));
    all = _mm512_inserti32x4(all, part(1), 1);
    all = _mm512_inserti32x4(all, part(2), 2);
    return {_mm512_inserti32x4(all, part(3), 3)};
  }

  HASHWRIGHT_INLINE void Scatter(uint8_t* to, size_t stride) const {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to), _mm512_castsi512_si128(bits));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + stride), _mm512_extracti32x4_epi32(bits, 1));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + 2 * stride),
                     _mm512_extracti32x4_epi32(bits, 2));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(to + 3 * stride),
                     _mm512_extracti32x4_epi32(bits, 3));
  }

  static HASHWRIGHT_INLINE void Zip32(Avx512 a, Avx512 b, Avx512& low, Avx512& high) {
    low.bits = _mm512_unpacklo_epi32(a.bits, b.bits);
    high.bits = _mm512_unpackhi_epi32(a.bits, b.bits);
  }

  static HASHWRIGHT_INLINE void Zip64(Avx512 a, Avx512 b, Avx512& low, Avx512& high) {
    low.bits = _mm512_unpacklo_epi64(a.bits, b.bits);
    high.bits = _mm512_unpackhi_epi64(a.bits, b.bits);
  }

  HASHWRIGHT_INLINE Avx512 operator+(Avx512 other) const {
    return {kLong ? _mm512_add_epi64(bits, other.bits) : _mm512_add_epi32(bits, other.bits)};
  }
  HASHWRIGHT_INLINE Avx512 operator^(Avx512 other) const {
    return {_mm512_xor_si512(bits, other.bits)};
  }

  // The instruction overwrites `x`.
  template <int Table>
  static HASHWRIGHT_INLINE Avx512 Ternary(Avx512 x, Avx512 y, Avx512 z) {
    return {_mm512_ternarylogic_epi32(x.bits, y.bits, z.bits, (Table & 0xff))};
  }

  template <int Bits>
  HASHWRIGHT_INLINE Avx512 ShiftRight() const {
    return {kLong ? _mm512_srli_epi64(bits, Bits) : _mm512_srli_epi32(bits, Bits)};
  }

  template <int Bits>
  HASHWRIGHT_INLINE Avx512 RotateLeft() const {
    if constexpr (kLong) {
      return {_mm512_rol_epi64(bits, Bits)};
    } else {
      return {_mm512_rol_epi32(bits, Bits)};
    }
  }

  HASHWRIGHT_INLINE Avx512 SwapBytes() const {
    constexpr int64_t kLow = kLong ? 0x0001020304050607 : 0x0405060700010203;
    constexpr int64_t kHigh = kLow + 0x0808080808080808;
    return {_mm512_shuffle_epi8(
        bits, _mm512_set_epi64(kHigh, kLow, kHigh, kLow, kHigh, kLow, kHigh, kLow))};
  }

  HASHWRIGHT_INLINE Avx512 Opaque() const {
    __m512i copy = bits;
    HASHWRIGHT_OPAQUE("+v", copy);
    return {copy};
  }
};

}  // namespace
}  // namespace hashwright::simd
