// CRCs by carry-less multiplication. Sixteen bytes times x^n, reduced only enough to fit in sixteen
// bytes again, can be XORed onto the data n bits further on without changing the CRC. This "folds"
// a message into its last sixteen bytes.
//
// A register type R is a row of kSize / 16 such parts. It has Load, Store, Repeat(low, high), which
// fills every part, First(word), which fills the first eight bytes, ^, and Fold(factors, onto).
//
// `Direct` is the CPU's CRC instruction: kHas<C>, Word<C>(state, word) and Byte<C>(state, byte).
#pragma once

#include <cstring>

#include "algorithms/crc/kernels.h"
#include "simd/compiler.h"

namespace hashwright::algorithms::crc {
namespace {

// x^exponent modulo the polynomial, reflected in 64 bits.
constexpr uint64_t PowerOfX(Crc crc, size_t exponent) {
  const Polynomial polynomial = kPolynomials[static_cast<size_t>(crc)];
  const uint64_t one = uint64_t{1} << (polynomial.degree - 1);
  const auto multiply = [&](uint64_t a, uint64_t b) {
    uint64_t product = 0;
    for (uint64_t term = one; term != 0; term >>= 1) {
      if (a & term) product ^= b;
      b = b >> 1 ^ (b & 1 ? polynomial.reflected : 0);
    }
    return product;
  };
  uint64_t power = one;
  for (uint64_t square = one >> 1; exponent > 0; exponent /= 2, square = multiply(square, square)) {
    if (exponent & 1) power = multiply(power, square);
  }
  return power << (64 - polynomial.degree);
}

// Moves `value` `Distance` bytes on, and XORs it onto what is there.
template <Crc C, size_t Distance, typename R>
HASHWRIGHT_INLINE R Fold(R value, R onto) {
  // One less than the distance, as a product of reflected operands comes out one bit short.
  constexpr uint64_t kLow = PowerOfX(C, 8 * Distance + 63), kHigh = PowerOfX(C, 8 * Distance - 1);
  return value.Fold(R::Repeat(kLow, kHigh), onto);
}

HASHWRIGHT_INLINE uint64_t LoadWord(const uint8_t* bytes) {
  uint64_t word;
  std::memcpy(&word, bytes, 8);
  return word;
}

// One stream, by instruction if there is one.
template <Crc C, typename Direct>
HASHWRIGHT_INLINE uint64_t UpdateSerially(uint64_t state, const uint8_t* data, size_t size) {
  if constexpr (Direct::template kHas<C>) {
    for (; size >= 8; data += 8, size -= 8) state = Direct::template Word<C>(state, LoadWord(data));
    for (; size > 0; size--) state = Direct::template Byte<C>(state, *data++);
    return state;
  } else {
    return kUpdateByTable[static_cast<size_t>(C)](state, data, size);
  }
}

// `Wide` does the bulk of the work in `Count` registers; `Narrow` has one part.
template <Crc C, typename Wide, size_t Count, typename Narrow, typename Direct, size_t DirectWords>
class Folder {
 public:
  static uint64_t Update(uint64_t state, const uint8_t* data, size_t size) {
    if constexpr (Direct::template kHas<C>) {
      for (; size >= kChunk; data += kChunk, size -= kChunk) state = UpdateChunk(state, data);
    }
    if (size < (Direct::template kHas<C> ? 128 : 32))
      return UpdateSerially<C, Direct>(state, data, size);
    const uint8_t* const end = data + size;
    Narrow rest;
    if (size >= kStride) {
      Folder folder(data);
      folder.sums_[0] = folder.sums_[0] ^ Wide::First(state);
      for (data += kStride; static_cast<size_t>(end - data) >= kStride; data += kStride)
        folder.Absorb(data);
      rest = folder.Merge();
    } else {
      rest = Narrow::Load(data) ^ Narrow::First(state);
      data += 16;
    }
    for (; end - data >= 16; data += 16) rest = Fold<C, 16>(rest, Narrow::Load(data));
    return UpdateSerially<C, Direct>(Reduce(rest), data, end - data);
  }

 private:
  static constexpr size_t kStride = Count * Wide::kSize;
  // The CRC instruction has a unit of its own, which three streams keep busy. A chunk is those
  // streams, and then what is folded meanwhile.
  static constexpr size_t kStreams = 3;
  static constexpr size_t kSteps = 32;
  static constexpr size_t kStreamSize = kSteps * DirectWords * 8;
  static constexpr size_t kChunk = kStreams * kStreamSize + (kSteps + 1) * kStride;

  HASHWRIGHT_INLINE explicit Folder(const uint8_t* data) {
    Unroll<Count>([&](size_t i)
                      HASHWRIGHT_LAMBDA { sums_[i] = Wide::Load(data + i * Wide::kSize); });
  }

  HASHWRIGHT_INLINE void Absorb(const uint8_t* data) {
    Unroll<Count>([&](size_t i) HASHWRIGHT_LAMBDA {
      sums_[i] = Fold<C, kStride>(sums_[i], Wide::Load(data + i * Wide::kSize));
    });
  }

  HASHWRIGHT_INLINE Narrow Merge() const {
    Wide last = sums_[Count - 1];
    Unroll<Count - 1>([&](auto i) HASHWRIGHT_LAMBDA {
      last = Fold<C, (Count - 1 - decltype(i)::value) * Wide::kSize>(sums_[i], last);
    });
    uint8_t parts[Wide::kSize];
    last.Store(parts);
    Narrow merged = Narrow::Load(parts + Wide::kSize - 16);
    Unroll<Wide::kSize / 16>([&](auto i) HASHWRIGHT_LAMBDA {
      constexpr size_t kDistance = Wide::kSize - 16 - 16 * decltype(i)::value;
      if constexpr (kDistance > 0)
        merged = Fold<C, kDistance>(Narrow::Load(parts + 16 * i), merged);
    });
    return merged;
  }

  static HASHWRIGHT_INLINE uint64_t Reduce(Narrow rest) {
    uint8_t bytes[16];
    rest.Store(bytes);
    return UpdateSerially<C, Direct>(0, bytes, 16);
  }

  static HASHWRIGHT_INLINE uint64_t UpdateChunk(uint64_t state, const uint8_t* data) {
    // Starting from zero, no chunk waits for the one before.
    uint64_t streams[kStreams] = {};
    const uint8_t* const folded = data + kStreams * kStreamSize;
    Folder folder(folded);
    for (size_t step = 0; step < kSteps; step++) {
      folder.Absorb(folded + (step + 1) * kStride);
      Unroll<DirectWords * kStreams>([&](size_t i) HASHWRIGHT_LAMBDA {
        const size_t s = i % kStreams;
        const uint8_t* word = data + s * kStreamSize + (step * DirectWords + i / kStreams) * 8;
        streams[s] = Direct::template Word<C>(streams[s], LoadWord(word));
      });
    }
    // A state counts as data at the place where its stream ended.
    Narrow rest = folder.Merge();
    Unroll<kStreams>([&](auto s) HASHWRIGHT_LAMBDA {
      constexpr size_t kEnd = (decltype(s)::value + 1) * kStreamSize;
      rest = Fold<C, kChunk - 16 - kEnd>(Narrow::First(streams[s]), rest);
    });
    return Reduce(Fold<C, kChunk - 16>(Narrow::First(state), rest));
  }

  Wide sums_[Count];
};

}  // namespace
}  // namespace hashwright::algorithms::crc
