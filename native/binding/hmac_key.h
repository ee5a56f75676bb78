#pragma once

#include "binding/call.h"

namespace hashwright::binding {

// A key argument. Whatever copy of it the addon holds is wiped when this goes.
class HmacKey {
 public:
  // A Uint8Array, a string, or for a number that much of the scratch key.
  HmacKey(Call& call, napi_value value) {
    const napi_valuetype type = call.TypeOf(value);
    if (type == napi_number) {
      const uint32_t staged = call.Uint32(value);
      if (staged > sizeof(Scratch::key)) throw std::invalid_argument("the staged key is too long");
      bytes_ = {call.state.scratch->key, staged};
    } else {
      bytes_ = call.Data(value);
      is_copy_ = type == napi_string;
    }
  }

  ~HmacKey() {
    if (is_copy_) Wipe(const_cast<uint8_t*>(bytes_.data), bytes_.size);
  }

  HmacKey(const HmacKey&) = delete;
  HmacKey& operator=(const HmacKey&) = delete;

  Span bytes() const { return bytes_; }

 private:
  Span bytes_{};
  bool is_copy_ = true;
};

inline const engine::Implementation& HmacHash(Call& call, uint32_t id) {
  const engine::Implementation& implementation = call.state.implementation(id);
  if (implementation.Is(lanes::kChecksum) || implementation.is_extendable)
    throw std::invalid_argument("HMAC needs a plain hash");
  return implementation;
}

}  // namespace hashwright::binding
