// BLAKE2b on AVX2. In the one-lane kernel, each row of the 4x4 state is a vector, so that a step
// mixes four columns at once.
#include "simd/avx2.h"

#include "algorithms/blake2b/rounds.h"

namespace hashwright::algorithms::blake2b {
namespace {

struct Rows {
  __m256i a, b, c, d;
};

HASHWRIGHT_INLINE __m256i Load(const void* words) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(words));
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
HASHWRIGHT_INLINE __m256i RotateRow(__m256i x) {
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
  v.d = RotateRow<First>(_mm256_xor_si256(v.d, v.a));
  v.c = _mm256_add_epi64(v.c, v.d);
  v.b = RotateRow<Second>(_mm256_xor_si256(v.b, v.c));
}

// For the same reason the other three rows turn around `b` to line up the diagonals.
template <int ForA, int ForC>
HASHWRIGHT_INLINE void Turn(Rows& v) {
  v.a = _mm256_permute4x64_epi64(v.a, ForA);
  v.d = _mm256_permute2x128_si256(v.d, v.d, 1);
  v.c = _mm256_permute4x64_epi64(v.c, ForC);
}

void RunOneLane(const Pass& pass) {
  __m256i low = Load(pass.from), high = Load(pass.from + 32);
  const uint8_t* blocks = pass.rows[0];
  uint64_t length = pass.counters[0];
  const bool is_last = pass.flags[0] == kLastBlock;
  for (size_t count = pass.blocks; count > 0; count--, blocks += kBlockSize, length += kBlockSize) {
    PrefetchAhead<kBlockSize>(blocks);
    const __m256i position =
        _mm256_setr_epi64x(static_cast<int64_t>(length), 0, is_last ? -1 : 0, 0);
    Rows v{low, high, Load(kIv), _mm256_xor_si256(Load(kIv + 4), position)};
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
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(pass.to), low);
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(pass.to + 32), high);
}

}  // namespace

const Kernel kAvx2Kernels[] = {{1, RunOneLane}, kBlake2b<Avx2<uint64_t>>, {}};

}  // namespace hashwright::algorithms::blake2b
