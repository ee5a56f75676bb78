// MD5's rounds (RFC 1321), over any vector type.
#pragma once

#include "algorithms/md5/kernels.h"
#include "lanes/feed.h"
#include "lanes/lockstep.h"

namespace hashwright::algorithms::md5 {
namespace {

template <typename V>
struct Md5 : VectorChain<V, 4> {
  template <size_t Count>
  using Feed = VectorFeed<V, Count>;

  template <size_t Count>
  static HASHWRIGHT_INLINE void Compress(Md5 (&units)[Count], Feed<Count>& feed) {
    const uint32_t* constants = V::kLanes > 1 ? Unknown(kConstants) : kConstants;
    Rounds(
        units,
        [&](size_t u, size_t i)
            HASHWRIGHT_LAMBDA { return feed.Word(u, kWordOrder[i]) + V::Splat(constants[i]); },
        [&](size_t i) HASHWRIGHT_LAMBDA { feed.template Prepare<64>(i); });
  }

  template <size_t Count>
  static HASHWRIGHT_INLINE void CompressShared(Md5 (&units)[Count], const SharedBlock& schedule) {
    Rounds(
        units, [&](size_t, size_t i) HASHWRIGHT_LAMBDA { return V::Splat(schedule.words32[i]); },
        [](size_t) {});
  }

  template <size_t Count, typename Input, typename Between>
  static HASHWRIGHT_INLINE void Rounds(Md5 (&units)[Count], Input input, Between between) {
    Unroll<Count>([&](size_t u)
                      HASHWRIGHT_LAMBDA { units[u].words[0] = units[u].words[0] + input(u, 0); });
    Unroll<64>([&](auto i) HASHWRIGHT_LAMBDA {
      Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
        units[u].Round(i, i < 63 ? input(u, (i + 1) % 64) : V::Splat(0));
      });
      between(i);
    });
  }

  // Only `b` comes from the round before, so everything else is summed first. `d` is the next
  // round's `a`: adding that round's input now leaves its register free to be overwritten.
  template <size_t I>
  HASHWRIGHT_INLINE void Round(Index<I>, V next_input) {
    constexpr int kShifts[4][4] = {
        {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};
    const V b = this->At(1, I), c = this->At(2, I), d = this->At(3, I);
    V sum = this->At(0, I);
    this->At(3, I) = (d + next_input).Opaque();
    if constexpr (I / 16 == 0) {
      sum = sum + Choose(b, c, d);
    } else if constexpr (I / 16 == 2) {
      sum = sum + Parity(b, c, d);
    } else if constexpr (V::kTernary) {
      constexpr int kTable = I / 16 == 1 ? (kZ & kX) | (kY & ~kX) : kY ^ (kZ | ~kX);
      sum = sum + V::template Ternary<kTable>(d, c, b);
    } else if constexpr (I / 16 == 1) {
      // The two halves share no bit, so they can be added one by one.
      sum = (sum + c.AndNot(d)).Opaque() + (b & d);
    } else {
      sum = sum + (c ^ (b | (d ^ V::Splat(0xffffffff))));
    }
    this->At(0, I) = b + RotateLeft<kShifts[I / 16][I % 4]>(sum);
  }
};

}  // namespace
}  // namespace hashwright::algorithms::md5
