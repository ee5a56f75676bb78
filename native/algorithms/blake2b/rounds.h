// BLAKE2b's block function (RFC 7693), over any vector type of 64-bit words.
#pragma once

#include "algorithms/blake2b/kernels.h"
#include "simd/vector.h"

namespace hashwright::algorithms::blake2b {

using namespace simd;

namespace {

template <typename V>
struct Blake2b : VectorChain<V, 8> {
  static void Run(const Pass& pass) {
    Blake2b unit;
    unit.Read(pass.from, pass.from_stride);
    uint64_t masks[V::kLanes];
    for (size_t lane = 0; lane < V::kLanes; lane++) {
      masks[lane] = pass.flags[lane] == kLastBlock ? UINT64_MAX : 0;
    }
    const V last = V::Load(reinterpret_cast<const uint8_t*>(masks));
    V counter = V::Load(reinterpret_cast<const uint8_t*>(pass.counters));
    for (size_t i = 0; i < pass.blocks; i++, counter = counter + V::Splat(kBlockSize)) {
      V message[16];
      LoadColumns<16>(message, [&](size_t lane) HASHWRIGHT_LAMBDA {
        const uint8_t* block = pass.rows[lane] + i * kBlockSize;
        PrefetchAhead<kBlockSize>(block);
        return block;
      });
      unit.Compress(message, counter, last);
    }
    unit.Write(pass.to);
  }

 private:
  HASHWRIGHT_INLINE void Compress(const V* message, V counter, V last) {
    V v[16];
    Unroll<8>([&](size_t i) HASHWRIGHT_LAMBDA {
      v[i] = this->words[i];
      v[i + 8] = V::Splat(kIv[i]);
    });
    v[12] = v[12] ^ counter;
    v[14] = v[14] ^ last;
    // A loop, since twelve rounds would not fit a CPU's cache of decoded instructions.
    for (size_t round = 0; round < Unknown(kRounds); round++) {
      const uint8_t* sigma = kSigma[round < 10 ? round : round - 10];
      // The four columns, and then the four diagonals.
      Unroll<8>([&](size_t i) HASHWRIGHT_LAMBDA {
        const auto at = [&](size_t row)
                            HASHWRIGHT_LAMBDA { return &v[4 * row + (i + i / 4 * row) % 4]; };
        HalfMix<32, 24>(*at(0), *at(1), *at(2), *at(3), message[sigma[2 * i]]);
        HalfMix<16, 63>(*at(0), *at(1), *at(2), *at(3), message[sigma[2 * i + 1]]);
      });
    }
    Unroll<8>([&](size_t i)
                  HASHWRIGHT_LAMBDA { this->words[i] = Parity(v[i + 8], v[i], this->words[i]); });
  }

  template <int First, int Second>
  static HASHWRIGHT_INLINE void HalfMix(V& a, V& b, V& c, V& d, V word) {
    a = (a + word).Opaque() + b;
    d = RotateRight<First>(d ^ a);
    c = c + d;
    b = RotateRight<Second>(b ^ c);
  }
};

template <typename V>
constexpr Kernel kBlake2b = {V::kLanes, Blake2b<V>::Run};

}  // namespace

}  // namespace hashwright::algorithms::blake2b
