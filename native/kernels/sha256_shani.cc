// SHA-256 on x86's SHA extensions. One message leaves the unit idle while each result is awaited,
// so several take turns.
#include <immintrin.h>

#include "kernels/all.h"
#include "kernels/compiler.h"
#include "kernels/constants.h"

namespace hashwright::kernels {
namespace {

HASHWRIGHT_INLINE __m128i Load(const void* from) {
  return _mm_loadu_si128(static_cast<const __m128i*>(from));
}

struct Chain {
  __m128i abef, cdgh;

  HASHWRIGHT_INLINE void Read(const uint8_t* state) {
    const __m128i abcd = Load(state), efgh = Load(state + 16);
    abef = _mm_shuffle_epi32(_mm_unpacklo_epi64(efgh, abcd), 0xb1);
    cdgh = _mm_shuffle_epi32(_mm_unpackhi_epi64(efgh, abcd), 0xb1);
  }

  HASHWRIGHT_INLINE void Write(State& state) const {
    auto* out = reinterpret_cast<__m128i*>(&state);
    _mm_storeu_si128(out, _mm_shuffle_epi32(_mm_unpackhi_epi64(abef, cdgh), 0xb1));
    _mm_storeu_si128(out + 1, _mm_shuffle_epi32(_mm_unpacklo_epi64(abef, cdgh), 0xb1));
  }

  HASHWRIGHT_INLINE void FourRounds(__m128i words) {
    cdgh = _mm_sha256rnds2_epu32(cdgh, abef, words);
    abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_shuffle_epi32(words, 0x0e));
  }

  HASHWRIGHT_INLINE void Add(const Chain& other) {
    abef = _mm_add_epi32(abef, other.abef);
    cdgh = _mm_add_epi32(cdgh, other.cdgh);
  }
};

template <size_t Lanes>
void Run(const Pass& pass) {
  const __m128i swap = _mm_set_epi64x(0x0c0d0e0f08090a0b, 0x0405060700010203);
  Chain chains[Lanes], before[Lanes];
  Unroll<Lanes>([&](auto l)
                    HASHWRIGHT_LAMBDA { chains[l].Read(pass.from + l * pass.from_stride); });
  for (size_t offset = 0; offset < pass.blocks * 64; offset += 64) {
    __m128i words[Lanes][4];
    Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { before[l] = chains[l]; });
    Unroll<16>([&](auto i) HASHWRIGHT_LAMBDA {
      Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA {
        __m128i* w = words[l];
        if (i < 4) {
          w[i % 4] = _mm_shuffle_epi8(Load(pass.rows[l] + offset + 16 * i), swap);
        } else {
          const __m128i sum = _mm_add_epi32(_mm_sha256msg1_epu32(w[i % 4], w[(i + 1) % 4]),
                                            _mm_alignr_epi8(w[(i + 3) % 4], w[(i + 2) % 4], 4));
          w[i % 4] = _mm_sha256msg2_epu32(sum, w[(i + 3) % 4]);
        }
        chains[l].FourRounds(_mm_add_epi32(w[i % 4], Load(kSha256Constants + 4 * i)));
      });
    });
    Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { chains[l].Add(before[l]); });
  }
  if (pass.shared_block != nullptr) {
    Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { before[l] = chains[l]; });
    for (size_t i = 0; i < 64; i += 4) {
      const __m128i words = Load(pass.shared_block->words32 + i);
      Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { chains[l].FourRounds(words); });
    }
    Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { chains[l].Add(before[l]); });
  }
  Unroll<Lanes>([&](auto l) HASHWRIGHT_LAMBDA { chains[l].Write(pass.to[l]); });
}

}  // namespace

const Kernel kSha256ShaNi[] = {{1, Run<1>}, {2, Run<2>}, {3, Run<3>}, {4, Run<4>}, {}};

}  // namespace hashwright::kernels
