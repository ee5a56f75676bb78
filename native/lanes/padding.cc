#include "lanes/padding.h"

#include "kernels/constants.h"

namespace hashwright::lanes {

State InitialState(const Algorithm& algorithm) {
  State state{};
  for (size_t i = 0; i < 8; i++) {
    if (algorithm.family == Family::kSha512) {
      state.words64[i] = algorithm.initial_words[i];
    } else {
      state.words32[i] = static_cast<uint32_t>(algorithm.initial_words[i]);
    }
  }
  return state;
}

void ExpandBlock(Family, const uint8_t* block, Schedule& schedule) {
  uint32_t* w = schedule.words32;
  const auto rotate = [](uint32_t x, int n) { return x >> n | x << (32 - n); };
  for (size_t i = 0; i < 64; i++) w[i / 4] = (i % 4 ? w[i / 4] << 8 : 0) | block[i];
  for (size_t i = 16; i < 64; i++) {
    const uint32_t x = w[i - 15], y = w[i - 2];
    w[i] = w[i - 16] + w[i - 7] + (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) +
           (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
  }
  for (size_t i = 0; i < 64; i++) w[i] += kernels::kSha256Constants[i];
}

}  // namespace hashwright::lanes
