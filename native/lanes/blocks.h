// What a construction's rules are, and how they cut a message into blocks. The rules are a type,
// so that the code which runs for each message is compiled for their sizes. It has:
//
//   kBlockSize, kChainSize
//   Pad(tail, rest, length)           pads a message of `length` bytes, leaving the first `rest`
//                                     bytes of `tail` for its own, and returns the blocks in `tail`
//   WriteDigest(chain, size, digest)
//
// and takes from DefaultRules whatever it does not say itself.
#pragma once

#include <algorithm>
#include <cstring>

#include "lanes/kernel.h"

namespace hashwright::lanes {

struct DefaultRules {
  // The most blocks that Pad returns.
  static constexpr size_t kTailBlocks = 1;
  static constexpr size_t kSelfTestBlocks = 2;
  // Kernels get counters and flags. A full block then waits until more follows, as it may be last.
  static constexpr bool kCounts = false;
  // The digest is read from the chain a block at a time, with a block of zeros run in between.
  static constexpr bool kSqueezes = false;
  // The rules also have Expand(shared_block), which makes the schedule from the bytes.
  static constexpr bool kSharesPadding = false;
};

inline constexpr uint8_t kZeroBlock[kMaxBlockSize] = {};

// A message's last bytes and its padding.
template <typename Rules>
struct alignas(64) Tail {
  uint8_t bytes[Rules::kTailBlocks * Rules::kBlockSize];
};

// How many of a message's first `length` bytes wait for more, or for the padding.
template <typename Rules>
constexpr size_t Rest(uint64_t length) {
  if (Rules::kCounts && length > 0) return (length - 1) % Rules::kBlockSize + 1;
  return length % Rules::kBlockSize;
}

// Writes the part of a digest that follows its first `done` bytes, as far as the chain has it, and
// returns whether that was all.
template <typename Rules>
bool WriteDigestPart(const uint8_t* chain, uint8_t* digest, size_t done, size_t size) {
  const size_t part = Rules::kSqueezes ? std::min(size - done, Rules::kBlockSize) : size;
  Rules::WriteDigest(chain, part, digest + done);
  return !Rules::kSqueezes || done + part == size;
}

// Copies up to a block in a few fixed-size moves, which beats a call to memcpy.
inline void CopyShort(uint8_t* to, const uint8_t* from, size_t size) {
  if (size >= 16) {
    for (size_t i = 0; i + 16 < size; i += 16) std::memcpy(to + i, from + i, 16);
    std::memcpy(to + size - 16, from + size - 16, 16);
  } else if (size >= 8) {
    std::memcpy(to, from, 8);
    std::memcpy(to + size - 8, from + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(to, from, 4);
    std::memcpy(to + size - 4, from + size - 4, 4);
  } else if (size > 0) {
    to[0] = from[0];
    to[size / 2] = from[size / 2];
    to[size - 1] = from[size - 1];
  }
}

// In pieces that compile to a few stores, not to a call or a string instruction.
template <size_t Size>
void Clear(uint8_t* bytes) {
  std::memset(bytes, 0, std::min<size_t>(Size, 64));
  if constexpr (Size > 64) Clear<Size - 64>(bytes + 64);
}

}  // namespace hashwright::lanes
