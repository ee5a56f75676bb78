// SHA-1's rounds (FIPS 180-4), over any vector type.
#pragma once

#include "algorithms/sha1/kernels.h"
#include "lanes/feed.h"
#include "lanes/lockstep.h"

namespace hashwright::algorithms::sha1 {
namespace {

template <typename V>
struct Sha1 : VectorChain<V, 5> {
  template <size_t Count>
  using Feed = VectorFeed<V, Count>;

  template <size_t Count>
  static HASHWRIGHT_INLINE void Compress(Sha1 (&units)[Count], Feed<Count>& feed) {
    V words[Count][16];

    const uint32_t* constants = Unknown(kConstants);
    Unroll<80>([&](auto i) HASHWRIGHT_LAMBDA {
      const V constant = V::Splat(constants[i / 20]);
      Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
        auto& w = words[u];
        if (i < 16) {
          w[i % 16] = feed.Word(u, i).SwapBytes();
        } else {
          w[i % 16] = Extend(w[i % 16], w[(i + 2) % 16], w[(i + 8) % 16], w[(i + 13) % 16]);
        }
        units[u].Round(i, w[i % 16] + constant);
      });
      feed.template Prepare<80>(i);
    });
  }

  template <size_t Count>
  static HASHWRIGHT_INLINE void CompressShared(Sha1 (&units)[Count], const SharedBlock& schedule) {
    Unroll<80>([&](auto i) HASHWRIGHT_LAMBDA {
      const V input = V::Splat(schedule.words32[i]);
      Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA { units[u].Round(i, input); });
    });
  }

  // Word 16 of a schedule, from four earlier ones.
  static HASHWRIGHT_INLINE V Extend(V w0, V w2, V w8, V w13) {
    return RotateLeft<1>(Parity(w8, w2, w0) ^ w13);
  }

  template <size_t I>
  HASHWRIGHT_INLINE void Round(Index<I>, V input) {
    const V b = this->At(1, I), c = this->At(2, I), d = this->At(3, I);
    V sum = this->At(4, I) + input;
    if constexpr (I / 20 == 0) {
      sum = sum + Choose(b, c, d);
    } else if constexpr (I / 20 == 2) {
      sum = sum + Majority(b, c, d);
    } else {
      sum = sum + Parity(b, c, d);
    }
    this->At(4, I) = sum.Opaque() + RotateLeft<5>(this->At(0, I));
    this->At(1, I) = RotateLeft<30>(b);
  }
};

}  // namespace
}  // namespace hashwright::algorithms::sha1
