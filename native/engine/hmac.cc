#include "engine/hmac.h"

#include <algorithm>

#include "evp/mac.h"

namespace hashwright::engine {
namespace {

constexpr size_t kWindow = 1024;

// The key's two blocks, and the states after them, which are as secret as the key.
struct PaddedKey {
  PaddedKey(const Algorithm& algorithm, Hasher& hasher, Span key) : size(algorithm.block_size) {
    if (key.size > size) {
      hasher.Hash(key, outer, algorithm.digest_size);
    } else {
      std::copy_n(key.data, key.size, outer);
    }
    for (size_t i = 0; i < size; ++i) {
      inner[i] = outer[i] ^ 0x36;
      outer[i] ^= 0x5c;
    }
  }

  ~PaddedKey() {
    evp::Wipe(inner, size);
    evp::Wipe(outer, size);
  }

  size_t size;
  uint8_t inner[evp::kMaxBlockSize];
  uint8_t outer[evp::kMaxBlockSize] = {};
};

struct KeyedStates {
  ~KeyedStates() { evp::Wipe(this, sizeof(*this)); }
  lanes::Midstate inner;
  lanes::Midstate outer;
};

}  // namespace

void HmacOne(const Algorithm& algorithm, Hasher& hasher, Span key, Span message, uint8_t* tag) {
  const size_t length = algorithm.digest_size;
  if (algorithm.fips) {
    evp::Hmac hmac(algorithm.method, key);
    hmac.Update(message);
    return hmac.Finish(tag, length);
  }
  const PaddedKey padded(algorithm, hasher, key);
  uint8_t inner_digest[evp::kMaxDigestSize];
  hasher.Update({padded.inner, padded.size});
  hasher.Hash(message, inner_digest, length);
  hasher.Update({padded.outer, padded.size});
  hasher.Hash({inner_digest, length}, tag, length);
}

void HmacMany(const Algorithm& algorithm, Hasher& hasher, Span key,
              const std::vector<Span>& messages, uint8_t* tags) {
  const size_t length = algorithm.digest_size;
  const lanes::Plan* plan = algorithm.plan();
  if (!plan) {
    for (size_t i = 0; i < messages.size(); ++i) {
      HmacOne(algorithm, hasher, key, messages[i], tags + i * length);
    }
    return;
  }
  const PaddedKey padded(algorithm, hasher, key);
  KeyedStates states;
  const lanes::Task key_blocks[] = {{padded.inner, padded.size, nullptr, &states.inner, nullptr},
                                    {padded.outer, padded.size, nullptr, &states.outer, nullptr}};
  lanes::Run(*plan, key_blocks, 2);

  std::vector<lanes::Task> tasks(std::min(kWindow, messages.size()));
  std::vector<uint8_t> inner_digests(tasks.size() * length);
  for (size_t first = 0; first < messages.size(); first += kWindow) {
    const size_t count = std::min(kWindow, messages.size() - first);
    for (size_t i = 0; i < count; ++i) {
      const Span message = messages[first + i];
      tasks[i] = {message.data, message.size, &states.inner, nullptr, &inner_digests[i * length]};
    }
    lanes::Run(*plan, tasks.data(), count);
    lanes::RunEqual(*plan, &states.outer, inner_digests.data(), length, count,
                    tags + first * length);
  }
}

}  // namespace hashwright::engine
