// Four 32-bit lanes on arm64, with the operations that MD5 needs.
#pragma once

#include <arm_neon.h>

#include "simd/vector.h"

namespace hashwright::simd {
namespace {

struct Neon {
  using Word = uint32_t;
  static constexpr size_t kLanes = 4;
  static constexpr bool kTernary = false;

  uint32x4_t bits;

  static HASHWRIGHT_INLINE Neon Splat(Word word) { return {vdupq_n_u32(word)}; }

  static HASHWRIGHT_INLINE Neon Gather(const uint8_t* const* rows, size_t offset) {
    return {vreinterpretq_u32_u8(vld1q_u8(rows[0] + offset))};
  }

  HASHWRIGHT_INLINE void Scatter(uint8_t* to, size_t) const {
    vst1q_u8(to, vreinterpretq_u8_u32(bits));
  }

  static HASHWRIGHT_INLINE void Zip32(Neon a, Neon b, Neon& low, Neon& high) {
    low.bits = vzip1q_u32(a.bits, b.bits);
    high.bits = vzip2q_u32(a.bits, b.bits);
  }

  static HASHWRIGHT_INLINE void Zip64(Neon a, Neon b, Neon& low, Neon& high) {
    const uint64x2_t x = vreinterpretq_u64_u32(a.bits), y = vreinterpretq_u64_u32(b.bits);
    low.bits = vreinterpretq_u32_u64(vzip1q_u64(x, y));
    high.bits = vreinterpretq_u32_u64(vzip2q_u64(x, y));
  }

  HASHWRIGHT_INLINE Neon operator+(Neon other) const { return {vaddq_u32(bits, other.bits)}; }
  HASHWRIGHT_INLINE Neon operator^(Neon other) const { return {veorq_u32(bits, other.bits)}; }
  HASHWRIGHT_INLINE Neon operator&(Neon other) const { return {vandq_u32(bits, other.bits)}; }
  HASHWRIGHT_INLINE Neon operator|(Neon other) const { return {vorrq_u32(bits, other.bits)}; }
  HASHWRIGHT_INLINE Neon AndNot(Neon other) const { return {vbicq_u32(bits, other.bits)}; }

  template <int Bits>
  HASHWRIGHT_INLINE Neon RotateLeft() const {
    return {vsriq_n_u32(vshlq_n_u32(bits, Bits), bits, 32 - Bits)};
  }

  HASHWRIGHT_INLINE Neon Opaque() const {
    uint32x4_t copy = bits;
    HASHWRIGHT_OPAQUE("+w", copy);
    return {copy};
  }
};

}  // namespace
}  // namespace hashwright::simd
