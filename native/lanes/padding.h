// How a message begins and ends, for every kernel: the initial state, the padding and the digest.
#pragma once

#include <cstring>

#include "kernels/compiler.h"
#include "kernels/kernel.h"
#include "lanes/algorithms.h"

#if defined(_MSC_VER)
#include <cstdlib>
#endif

namespace hashwright::lanes {

using kernels::Schedule;
using kernels::State;

constexpr size_t BlockSize(Family family) { return family == Family::kSha512 ? 128 : 64; }

constexpr size_t StateSize(Family family) {
  return family == Family::kMd5 ? 16 : family == Family::kSha1 ? 20 : BlockSize(family) / 2;
}

// A message's last bytes and its padding.
template <Family F>
struct alignas(64) Tail {
  uint8_t bytes[2 * BlockSize(F)];
};

inline uint64_t SwapBytes(uint64_t word) {
#if defined(_MSC_VER)
  return _byteswap_uint64(word);
#else
  return __builtin_bswap64(word);
#endif
}

// Copies less than a block in a few fixed-size moves, which beats a call to memcpy.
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

// Pads a message of `length` bytes, leaving room at the front for the bytes after its last whole
// block. Returns the number of blocks, 1 or 2.
template <Family F>
size_t Pad(Tail<F>& tail, uint64_t length) {
  constexpr size_t kBlock = BlockSize(F);
  const size_t rest = length % kBlock;
  const size_t blocks = rest < kBlock - kBlock / 8 ? 1 : 2;
  // In pieces that compile to a few stores, not to a call or a string instruction.
  const auto clear = [](uint8_t* block) {
    std::memset(block, 0, 64);
    if (kBlock > 64) std::memset(block + 64, 0, 64);
  };
  clear(tail.bytes);
  if (blocks == 2) clear(tail.bytes + kBlock);
  tail.bytes[rest] = 0x80;
  uint8_t* end = tail.bytes + blocks * kBlock;
  const uint64_t bits = F == Family::kMd5 ? length << 3 : SwapBytes(length << 3);
  std::memcpy(end - 8, &bits, 8);
  if (F == Family::kSha512) end[-9] = static_cast<uint8_t>(length >> 61);
  return blocks;
}

template <Family F>
HASHWRIGHT_INLINE void WriteDigest(const State& state, size_t size, uint8_t* digest) {
  if (F == Family::kMd5) {
    std::memcpy(digest, &state, 16);
    return;
  }
  const auto write = [&](size_t offset, size_t count) {
    uint64_t word;
    std::memcpy(&word, reinterpret_cast<const uint8_t*>(&state) + offset, 8);
    word = SwapBytes(word);
    if (F != Family::kSha512) word = word << 32 | word >> 32;
    std::memcpy(digest + offset, &word, count);
  };

  for (size_t offset = 0; offset < StateSize(F); offset += 8) {
    if (offset < 16 || offset + 8 <= size) {
      write(offset, 8);
    } else if (offset < size) {
      write(offset, 4);
    }
  }
}

State InitialState(const Algorithm& algorithm);

// Does once, for a block that ends many messages, the part of the work that depends on it alone.
void ExpandBlock(Family family, const uint8_t* block, Schedule& schedule);

}  // namespace hashwright::lanes
