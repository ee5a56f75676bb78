// Bytes, borrowed and owned.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>

namespace hashwright {

// Bytes that someone else owns.
struct Span {
  const uint8_t* data;
  size_t size;
};

using Memory = std::unique_ptr<uint8_t[]>;

// Not zeroed, so pages that are never used cost nothing. Never null, even for no bytes.
inline Memory Allocate(size_t size) { return Memory(new uint8_t[size == 0 ? 1 : size]); }

// Overwrites a secret in a way that the compiler may not drop.
inline void Wipe(void* secret, size_t size) {
  static void* (*const volatile fill)(void*, int, size_t) = std::memset;
  fill(secret, 0, size);
}

}  // namespace hashwright
