// One lane, in an ordinary register.
#pragma once

#include "simd/vector.h"

namespace hashwright::simd {
namespace {

template <typename W>
struct Scalar {
  using Word = W;
  static constexpr size_t kLanes = 1;
  static constexpr bool kTernary = false;

  Word bits;

  static HASHWRIGHT_INLINE Scalar Splat(Word word) { return {word}; }
  static HASHWRIGHT_INLINE Scalar Load(const uint8_t* bytes) {
    Word word;
    std::memcpy(&word, bytes, sizeof word);
    return {word};
  }

  HASHWRIGHT_INLINE Scalar operator+(Scalar other) const { return {bits + other.bits}; }
  HASHWRIGHT_INLINE Scalar operator^(Scalar other) const { return {bits ^ other.bits}; }
  HASHWRIGHT_INLINE Scalar operator&(Scalar other) const { return {bits & other.bits}; }
  HASHWRIGHT_INLINE Scalar operator|(Scalar other) const { return {bits | other.bits}; }
  HASHWRIGHT_INLINE Scalar AndNot(Scalar other) const { return {bits & ~other.bits}; }

  template <int Bits>
  HASHWRIGHT_INLINE Scalar ShiftRight() const {
    return {bits >> Bits};
  }

  template <int Bits>
  HASHWRIGHT_INLINE Scalar RotateLeft() const {
    return {bits << Bits | bits >> (8 * sizeof bits - Bits)};
  }

  HASHWRIGHT_INLINE Scalar SwapBytes() const { return {ByteSwap(bits)}; }

  HASHWRIGHT_INLINE Scalar Opaque() const {
    Word copy = bits;
    HASHWRIGHT_OPAQUE("+r", copy);
    return {copy};
  }
};

}  // namespace
}  // namespace hashwright::simd
