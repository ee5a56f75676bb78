// SHA-2's rounds (FIPS 180-4), over any vector type: SHA-256 for 32-bit words, SHA-512 for 64.
#pragma once

#include "kernels/constants.h"
#include "kernels/feed.h"
#include "kernels/lockstep.h"

namespace hashwright::kernels {
namespace {

template <typename V>
struct Sha2 : VectorChain<V, 8> {
  using Word = typename V::Word;
  static constexpr bool kLong = sizeof(Word) == 8;
  static constexpr size_t kRounds = kLong ? 80 : 64;

  template <size_t Count>
  using Feed = VectorFeed<V, Count>;

  // Sixteen rounds to a loop: unrolled further, it would not fit a CPU's cache of decoded code.
  template <size_t Count>
  static HASHWRIGHT_INLINE void Compress(Sha2 (&units)[Count], Feed<Count>& feed) {
    V words[Count][16];
    Unroll<16 * Count>([&](size_t i) HASHWRIGHT_LAMBDA {
      words[i / 16][i % 16] = feed.Word(i / 16, i % 16).SwapBytes();
    });
    const Word* constants = Unknown(Constants());
    const auto sixteen_rounds = [&](bool extend) HASHWRIGHT_LAMBDA {
      Unroll<16>([&](size_t i) HASHWRIGHT_LAMBDA {
        const V constant = V::Splat(constants[i]);
        Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
          units[u].Round(i, words[u][i] + constant);
          if (extend) Extend(words[u], i);
        });
        if (!extend) feed.template Prepare<16>(i);
      });
      constants += 16;
    };
    for (size_t left = Unknown(kRounds / 16 - 1); left > 0; left--) sixteen_rounds(true);
    sixteen_rounds(false);
  }

  template <size_t Count>
  static HASHWRIGHT_INLINE void CompressShared(Sha2 (&units)[Count], const Schedule& schedule) {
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

  // Replaces word i - 16 of the schedule with word i.
  static HASHWRIGHT_INLINE void Extend(V (&w)[16], size_t i) {
    const V x = w[(i + 1) % 16], y = w[(i + 14) % 16];
    const V sum = w[i % 16] + w[(i + 9) % 16];
    if constexpr (kLong) {
      w[i % 16] = sum + SmallSigma<1, 8, 7>(x) + SmallSigma<19, 61, 6>(y);
    } else {
      w[i % 16] = sum + SmallSigma<7, 18, 3>(x) + SmallSigma<17, 19, 10>(y);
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
}  // namespace hashwright::kernels
