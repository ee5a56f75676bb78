// A chaining value as JavaScript keeps it: 32-bit words, with the high half of a longer one first.
#pragma once

#include <cstring>

#include "binding/call.h"

namespace hashwright::binding {

class ChainWords {
 public:
  ChainWords(const Call& call, napi_value value, const engine::Implementation& implementation)
      : has_long_words_(implementation.block_size == 128 || implementation.digest_size == 8) {
    Expect(call.TryArray(value, napi_int32_array, words_) && words_.size <= 16,
           "expected a state of up to 16 words");
  }

  lanes::Chain Read() const {
    lanes::Chain chain{};
    std::memcpy(chain.words, words_.data, 4 * words_.size);
    SwapHalves(chain);
    return chain;
  }

  void Write(lanes::Chain chain) const {
    SwapHalves(chain);
    std::memcpy(words_.data, chain.words, 4 * words_.size);
  }

 private:
  void SwapHalves(lanes::Chain& chain) const {
    if (!has_long_words_) return;
    for (size_t i = 0; i < 8; ++i) chain.words[i] = chain.words[i] << 32 | chain.words[i] >> 32;
  }

  // SHA-512's family, and CRC-64.
  const bool has_long_words_;
  WritableSpan words_{};
};

}  // namespace hashwright::binding
