// SHA-2's rounds (FIPS 180-4), over any vector type: SHA-256 for 32-bit words, SHA-512 for 64.
#pragma once

#include "algorithms/sha2/kernels.h"
#include "lanes/feed.h"
#include "lanes/lockstep.h"

namespace hashwright::algorithms::sha2 {
namespace {

template <typename V>
struct Sha2 : VectorChain<V, 8> {
  using Word = typename V::Word;
  static constexpr bool kLong = sizeof(Word) == 8;
  static constexpr size_t kRounds = kLong ? 80 : 64;

  template <size_t Count>
  using Feed = VectorFeed<V, Count>;

  // Eight rounds to a loop, and the schedule in memory: unrolled further, the code would not fit a
  // CPU's cache of decoded instructions.
  template <size_t Count>
  static HASHWRIGHT_INLINE void Compress(Sha2 (&units)[Count], Feed<Count>& feed) {
    V schedule[kRounds][Count];
    Unroll<16 * Count>([&](size_t i) HASHWRIGHT_LAMBDA {
      schedule[i % 16][i / 16] = feed.Word(i / 16, i % 16).SwapBytes();
    });
    const auto eight_rounds = [&](size_t step, bool extend) HASHWRIGHT_LAMBDA {
      const Word* constants = Unknown(Constants() + 8 * step);
      V(*words)[Count] = schedule + 8 * step;
      Unroll<8>([&](size_t i) HASHWRIGHT_LAMBDA {
        const V constant = V::Splat(constants[i]);
        // Reloading a word is cheaper than keeping it in a register for a later round.
        const auto w = (words = Unknown(words)) + i;
        Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
          units[u].Round(i, w[0][u] + constant);
          if (extend) w[16][u] = Extend(w[0][u], w[1][u], w[9][u], w[14][u]);
        });
      });
      feed.PrepareInLoop(step);
    };
    const size_t steps = Unknown(kRounds / 8);
    for (size_t step = 0; step < steps - 2; step++) eight_rounds(step, true);
    for (size_t step = Unknown(steps - 2); step < steps; step++) eight_rounds(step, false);
  }

  template <size_t Count>
  static HASHWRIGHT_INLINE void CompressShared(Sha2 (&units)[Count], const SharedBlock& schedule) {
    for (size_t first = 0; first < Unknown(kRounds); first += 8) {
      Unroll<8>([&](size_t i) HASHWRIGHT_LAMBDA {
        const V input = V::Splat(
            static_cast<Word>(kLong ? schedule.words64[first + i] : schedule.words32[first + i]));
        Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA { units[u].Round(i, input); });
      });
    }
  }

  static HASHWRIGHT_INLINE const Word* Constants() {
    if constexpr (kLong) {
      return kSha512Constants;
    } else {
      return kSha256Constants;
    }
  }

  // Word 16 of a schedule, from four earlier ones.
  static HASHWRIGHT_INLINE V Extend(V w0, V w1, V w9, V w14) {
    if constexpr (kLong) {
      return w0 + w9 + SmallSigma<1, 8, 7>(w1) + SmallSigma<19, 61, 6>(w14);
    } else {
      return w0 + w9 + SmallSigma<7, 18, 3>(w1) + SmallSigma<17, 19, 10>(w14);
    }
  }

  HASHWRIGHT_INLINE void Round(size_t i, V input) {
    const V a = this->At(0, i), e = this->At(4, i);
    V sum = (this->At(7, i) + input).Opaque() + Choose(e, this->At(5, i), this->At(6, i));
    V mixed;
    if constexpr (kLong) {
      sum = sum.Opaque() + BigSigma<14, 18, 41>(e);
      mixed = BigSigma<28, 34, 39>(a);
    } else {
      sum = sum.Opaque() + BigSigma<6, 11, 25>(e);
      mixed = BigSigma<2, 13, 22>(a);
    }
    this->At(3, i) = this->At(3, i) + sum;
    this->At(7, i) = (mixed + Majority(a, this->At(1, i), this->At(2, i))).Opaque() + sum;
  }

  template <int A, int B, int C>
  static HASHWRIGHT_INLINE V BigSigma(V x) {
    return Parity(RotateRight<A>(x), RotateRight<B>(x), RotateRight<C>(x));
  }

  template <int A, int B, int Shift>
  static HASHWRIGHT_INLINE V SmallSigma(V x) {
    return Parity(RotateRight<A>(x), RotateRight<B>(x), x.template ShiftRight<Shift>());
  }
};

}  // namespace
}  // namespace hashwright::algorithms::sha2
