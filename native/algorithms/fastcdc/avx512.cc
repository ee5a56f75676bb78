#include "simd/avx512.h"

#include "algorithms/fastcdc/kernels.h"

namespace hashwright::algorithms::fastcdc {
namespace {

using V = simd::Avx512<uint32_t>;

constexpr size_t kStretch = 256;
constexpr size_t kPrefetchDistance = 8192;
constexpr size_t kWords = kWindow / 4;

size_t Scan(const uint8_t* block, uint32_t limit) {
  const __m512i low = _mm512_loadu_si512(kTables.halves);
  const __m512i high = _mm512_loadu_si512(kTables.halves + 16);
  V fingerprints = V::Splat(0);
  __m512i least = V::Splat(0).bits;
  for (size_t done = 0; done < kWindow + kStretch; done += kWindow) {
    const uint8_t* at = block - kWindow + done;
    // What came before the block does not count.
    if (done == kWindow) least = V::Splat(UINT32_MAX).bits;
    // A later block, in order. The CPU does not foresee reads that go across the stretches.
    simd::PrefetchAhead<V::kLanes * kWindow>(block, kPrefetchDistance + done * V::kLanes);
    V words[kWords];
    simd::LoadColumns<kWords>(words,
                              [&](size_t lane) HASHWRIGHT_LAMBDA { return at + lane * kStretch; });
    simd::Unroll<kWindow>([&](auto i) HASHWRIGHT_LAMBDA {
      constexpr int kShift = 8 * (decltype(i)::value % 4);
      const V word = words[i / 4];
      // The permutation looks only at the lowest four bits of each index.
      const V gear = V{_mm512_permutexvar_epi32(word.ShiftRight<kShift>().bits, low)} +
                     V{_mm512_permutexvar_epi32(word.ShiftRight<kShift + 4>().bits, high)};
      fingerprints = fingerprints + fingerprints + gear.Opaque();
      least = _mm512_min_epu32(least, fingerprints.bits);
    });
  }
  const unsigned clear = _mm512_cmpge_epu32_mask(least, V::Splat(limit).bits);
  if (clear == 0xffff) return V::kLanes * kStretch;
  size_t lane = 0;
  while (clear >> lane & 1) lane++;
  return lane * kStretch;
}

}  // namespace

extern constexpr Kernel kAvx512Kernel{V::kLanes * kStretch, Scan};

}  // namespace hashwright::algorithms::fastcdc
