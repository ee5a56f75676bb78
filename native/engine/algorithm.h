#pragma once

#include <optional>
#include <string>

#include "evp/digest.h"
#include "lanes/blake2b.h"
#include "lanes/crc.h"
#include "lanes/lanes.h"

namespace hashwright::engine {

// A row of the table in lib/core/algorithms.ts, bound to what computes it. Never changes once made.
struct Algorithm {
  Algorithm(std::string canonical_name, bool in_fips_mode);

  bool available() const { return crc || method; }

  // The lanes that batches run on, or null if they loop over EVP.
  const lanes::Plan* plan() const { return fips || crc ? nullptr : lanes::FindPlan(name); }

  bool uses_blake2b_kernel() const {
    return !fips && method && name == "blake2b512" && lanes::Blake2b::IsPreferred();
  }

  std::string name;
  bool fips;
  std::optional<lanes::Crc> crc;
  evp::Method method;
  // Taken from the implementation, so that no caller can make it write past a buffer.
  size_t digest_size = 0;
  size_t block_size = 0;
  bool is_xof = false;
};

// An algorithm with the digest size that was asked of it.
struct Choice {
  const Algorithm* algorithm;
  size_t length;
};

// One message at a time, through EVP, a CRC or our BLAKE2b.
class Hasher {
 public:
  explicit Hasher(const Algorithm& algorithm);

  void Update(Span data);

  // Leaves the hasher ready for another message.
  void Finish(uint8_t* digest, size_t length);

  void Hash(Span data, uint8_t* digest, size_t length) {
    Update(data);
    Finish(digest, length);
  }

 private:
  std::optional<evp::Digest> digest_;
  std::optional<lanes::Blake2b> blake2b_;
  lanes::Crc crc_ = lanes::Crc::kCrc32;
  uint64_t crc_value_ = 0;
};

}  // namespace hashwright::engine
