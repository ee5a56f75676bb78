// SHA-1 on x86's SHA extensions.
#include <immintrin.h>

#include "algorithms/sha1/kernels.h"
#include "algorithms/sha_instructions.h"

namespace hashwright::algorithms::sha1 {
namespace {

struct Core {
  using Words = __m128i;
  static constexpr size_t kChainSize = 32;
  static constexpr size_t kSteps = 20, kSharedSteps = 20;

  // `a` and `e` are the highest words. Between steps, `e` holds the `abcd` of the step before,
  // from which the CPU derives it.
  __m128i abcd, e;

  static HASHWRIGHT_INLINE __m128i Load(const void* from) {
    return _mm_loadu_si128(static_cast<const __m128i*>(from));
  }

  static HASHWRIGHT_INLINE __m128i Reverse(__m128i words) { return _mm_shuffle_epi32(words, 0x1b); }

  HASHWRIGHT_INLINE void Read(const uint8_t* chain, size_t) {
    abcd = Reverse(Load(chain));
    e = _mm_slli_si128(Load(chain + 16), 12);
  }

  HASHWRIGHT_INLINE void Write(uint8_t* chain) const {
    auto* out = reinterpret_cast<__m128i*>(chain);
    _mm_storeu_si128(out, Reverse(abcd));
    _mm_storeu_si128(out + 1, Reverse(e));
  }

  HASHWRIGHT_INLINE void Add(const Core& other) {
    abcd = _mm_add_epi32(abcd, other.abcd);
    e = _mm_sha1nexte_epu32(e, other.e);
  }

  static HASHWRIGHT_INLINE Words LoadWords(const uint8_t* bytes) {
    return _mm_shuffle_epi8(Load(bytes), _mm_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f));
  }

  static HASHWRIGHT_INLINE Words Extend(Words w0, Words w1, Words w2, Words w3) {
    return _mm_sha1msg2_epu32(_mm_xor_si128(_mm_sha1msg1_epu32(w0, w1), w2), w3);
  }

  template <size_t I>
  HASHWRIGHT_INLINE void Step(Index<I>, Words words) {
    const __m128i input = I == 0 ? _mm_add_epi32(e, words) : _mm_sha1nexte_epu32(e, words);
    e = abcd;
    abcd = _mm_sha1rnds4_epu32(abcd, input, I / 5);
  }

  // The instruction adds the round constant itself.
  template <size_t I>
  HASHWRIGHT_INLINE void SharedStep(Index<I> i, const SharedBlock& schedule) {
    const __m128i constant = _mm_set1_epi32(static_cast<int32_t>(kConstants[I / 5]));
    Step(i, _mm_sub_epi32(Reverse(Load(schedule.words32 + 4 * I)), constant));
  }
};

using Unit = ShaInstructions<Core>;

}  // namespace

const Kernel kShaNiKernels[] = {
    kLockstep<Unit, 1>, kLockstep<Unit, 2>, kLockstep<Unit, 3>, kLockstep<Unit, 4>, {}};

}  // namespace hashwright::algorithms::sha1
