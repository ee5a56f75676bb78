// Stands in for OpenSSL, which a cross compiler does not come with. The tests compare every digest
// with node:crypto's, so they check this too.
#include <algorithm>
#include <cstring>

#include "evp/block_function.h"
#include "evp/reference_digest.h"
#include "kernels/constants.h"
#include "lanes/padding.h"
#include "lanes/plan.h"

namespace hashwright::evp {
namespace {

using namespace kernels;

template <typename Word>
Word Right(Word x, int bits) {
  return x >> bits | x << (8 * sizeof x - bits);
}

void Md5Rounds(uint32_t* v, uint32_t* w) {
  constexpr int kShifts[] = {7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21};
  for (int i = 0; i < 64; i++) {
    const uint32_t b = v[1], c = v[2], d = v[3];
    const uint32_t mixes[] = {(b & c) | (~b & d), (b & d) | (c & ~d), b ^ c ^ d, c ^ (b | ~d)};
    const uint32_t sum =
        v[0] + mixes[i / 16] + kMd5Constants[i] + __builtin_bswap32(w[kMd5WordOrder[i]]);
    v[0] = b + Right(sum, 32 - kShifts[i / 16 * 4 + i % 4]);
    std::rotate(v, v + 3, v + 4);
  }
}

void Sha1Rounds(uint32_t* v, uint32_t* w) {
  for (int i = 0; i < 80; i++) {
    if (i >= 16) w[i] = Right(w[i - 3] ^ w[i - 8] ^ w[i - 14] ^ w[i - 16], 31);
    const uint32_t b = v[1], c = v[2], d = v[3];
    const uint32_t mixes[] = {(b & c) | (~b & d), b ^ c ^ d, (b & c) | (b & d) | (c & d),
                              b ^ c ^ d};
    v[4] += Right(v[0], 27) + mixes[i / 20] + kSha1Constants[i / 20] + w[i];
    v[1] = Right(b, 2);
    std::rotate(v, v + 4, v + 5);
  }
}

template <typename Word>
void Sha2Rounds(Word* v, Word* w) {
  constexpr bool kLong = sizeof(Word) == 8;
  constexpr int kAmounts[2][4][3] = {{{7, 18, 3}, {17, 19, 10}, {2, 13, 22}, {6, 11, 25}},
                                     {{1, 8, 7}, {19, 61, 6}, {28, 34, 39}, {14, 18, 41}}};
  const auto sigma = [&](int which, Word x) {
    const int* n = kAmounts[kLong][which];
    return Right(x, n[0]) ^ Right(x, n[1]) ^ (which < 2 ? x >> n[2] : Right(x, n[2]));
  };
  for (int i = 0; i < (kLong ? 80 : 64); i++) {
    if (i >= 16) w[i] = w[i - 16] + sigma(0, w[i - 15]) + w[i - 7] + sigma(1, w[i - 2]);
    v[7] += sigma(3, v[4]) + ((v[4] & v[5]) | (~v[4] & v[6])) + w[i] +
            (kLong ? kSha512Constants[i] : kSha256Constants[i]);
    v[3] += v[7];
    v[7] += sigma(2, v[0]) + ((v[0] & v[1]) | (v[0] & v[2]) | (v[1] & v[2]));
    std::rotate(v, v + 7, v + 8);
  }
}

template <typename Word, size_t Words, void (*Rounds)(Word*, Word*)>
void Compress(void* state, const uint8_t* blocks, size_t count) {
  for (; count > 0; count--) {
    Word before[Words], v[Words], w[80] = {};
    std::memcpy(before, state, sizeof v);
    std::memcpy(v, state, sizeof v);
    for (size_t i = 0; i < 16 * sizeof(Word); i++)
      w[i / sizeof(Word)] = w[i / sizeof(Word)] << 8 | *blocks++;
    Rounds(v, w);
    for (size_t i = 0; i < Words; i++) v[i] += before[i];
    std::memcpy(state, v, sizeof v);
  }
}

}  // namespace

BlockFunction FindBlockFunction(std::string_view algorithm) {
  constexpr BlockFunction kByFamily[] = {
      Compress<uint32_t, 4, Md5Rounds>, Compress<uint32_t, 5, Sha1Rounds>,
      Compress<uint32_t, 8, Sha2Rounds>, Compress<uint64_t, 8, Sha2Rounds>};
  return kByFamily[static_cast<size_t>(lanes::FindAlgorithm(algorithm)->family)];
}

bool ReferenceDigests(std::string_view algorithm, const uint8_t* data, size_t size, size_t count,
                      uint8_t* digests) {
  const lanes::Gear gear{{1, nullptr}, FindBlockFunction(algorithm)};
  lanes::RunEqual(SingleGearPlan(*lanes::FindAlgorithm(algorithm), gear, ""), nullptr, data, size,
                  count, digests);
  return true;
}

}  // namespace hashwright::evp
