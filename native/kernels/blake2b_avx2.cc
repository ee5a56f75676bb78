// Each row of BLAKE2b's 4x4 state is one vector, so a step mixes four columns at once.
#include <immintrin.h>

#include "kernels/blake2b.h"
#include "kernels/compiler.h"

namespace hashwright::kernels {
namespace {

constexpr size_t kRounds = 12;
constexpr uint8_t kSigma[10][16] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
    {14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
    {11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4},
    {7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
    {9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13},
    {2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
    {12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11},
    {13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
    {6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5},
    {10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0},
};

struct Rows {
  __m256i a, b, c, d;
};

HASHWRIGHT_INLINE __m256i Load(const uint64_t* words) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(words));
}

// Broadcasts from memory and blends use none of the shuffle units, which the mixing needs.
HASHWRIGHT_INLINE __m256i Gather(const uint8_t* block, size_t w0, size_t w1, size_t w2, size_t w3) {
  const auto word = [block](size_t i) HASHWRIGHT_LAMBDA {
    return _mm256_broadcastq_epi64(_mm_loadu_si64(block + 8 * i));
  };
  return _mm256_blend_epi32(_mm256_blend_epi32(word(w0), word(w1), 0x0c),
                            _mm256_blend_epi32(word(w2), word(w3), 0xc0), 0xf0);
}

template <int Bits>
HASHWRIGHT_INLINE __m256i RotateRight(__m256i x) {
  if constexpr (Bits == 32) return _mm256_shuffle_epi32(x, 0xb1);
  if constexpr (Bits == 63)
    return _mm256_or_si256(_mm256_srli_epi64(x, 63), _mm256_add_epi64(x, x));
  constexpr int64_t kLow = Bits == 24 ? 0x0201000706050403 : 0x0100070605040302;
  constexpr int64_t kHigh = kLow + 0x0808080808080808;
  return _mm256_shuffle_epi8(x, _mm256_setr_epi64x(kLow, kHigh, kLow, kHigh));
}

template <int First, int Second>
HASHWRIGHT_INLINE void Mix(Rows& v, __m256i message) {
  // `b` is the last to be ready, so it is added last.
  v.a = _mm256_add_epi64(v.a, message);
  HASHWRIGHT_OPAQUE("+x", v.a);
  v.a = _mm256_add_epi64(v.a, v.b);
  v.d = RotateRight<First>(_mm256_xor_si256(v.d, v.a));
  v.c = _mm256_add_epi64(v.c, v.d);
  v.b = RotateRight<Second>(_mm256_xor_si256(v.b, v.c));
}

// For the same reason the other three rows turn around `b` to line up the diagonals.
template <int ForA, int ForC>
HASHWRIGHT_INLINE void Turn(Rows& v) {
  v.a = _mm256_permute4x64_epi64(v.a, ForA);
  v.d = _mm256_permute2x128_si256(v.d, v.d, 1);
  v.c = _mm256_permute4x64_epi64(v.c, ForC);
}

}  // namespace

void Blake2bAvx2(uint64_t state[8], const uint8_t* blocks, size_t count, uint64_t length,
                 bool is_last) {
  __m256i low = Load(state), high = Load(state + 4);
  for (; count > 0; count--, blocks += kBlake2bBlockSize, length += kBlake2bBlockSize) {
    PrefetchAhead<kBlake2bBlockSize>(blocks);
    const __m256i position =
        _mm256_setr_epi64x(static_cast<int64_t>(length), 0, is_last ? -1 : 0, 0);
    Rows v{low, high, Load(kBlake2bIv), _mm256_xor_si256(Load(kBlake2bIv + 4), position)};
    const uint8_t* block = blocks;
    Unroll<kRounds>([&](auto round) HASHWRIGHT_LAMBDA {
      const uint8_t* s = kSigma[round % 10];
      // Loading the words again is cheaper than keeping all sixteen from round to round.
      block = Unknown(block);
      Mix<32, 24>(v, Gather(block, s[0], s[2], s[4], s[6]));
      Mix<16, 63>(v, Gather(block, s[1], s[3], s[5], s[7]));
      Turn<0x93, 0x39>(v);
      Mix<32, 24>(v, Gather(block, s[14], s[8], s[10], s[12]));
      Mix<16, 63>(v, Gather(block, s[15], s[9], s[11], s[13]));
      Turn<0x39, 0x93>(v);
    });
    low = _mm256_xor_si256(low, _mm256_xor_si256(v.a, v.c));
    high = _mm256_xor_si256(high, _mm256_xor_si256(v.b, v.d));
  }
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(state), low);
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(state + 4), high);
}

}  // namespace hashwright::kernels
