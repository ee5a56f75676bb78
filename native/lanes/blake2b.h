// BLAKE2b-512 of one message. OpenSSL has only portable C for it, and minisign signs its digest.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/blake2b.h"

namespace hashwright::lanes {

class Blake2b {
 public:
  static constexpr size_t kDigestSize = 64;

  // Whether the kernel runs here, agrees with EVP and keeps up with it. If not, make no Blake2b.
  static bool IsPreferred();

  Blake2b() { Reset(); }

  void Update(const uint8_t* data, size_t size);

  // Leaves it ready for another message, with nothing left of this one.
  void Finish(uint8_t digest[kDigestSize]);

 private:
  void Reset();

  uint64_t state_[8];
  // Bytes that went into `state_`.
  uint64_t length_;
  // The last block is marked as such, so a full one waits here until more arrives.
  uint8_t pending_[kernels::kBlake2bBlockSize];
  size_t pending_size_;
};

}  // namespace hashwright::lanes
