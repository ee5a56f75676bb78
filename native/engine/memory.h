#pragma once

#include <cstdint>
#include <memory>

namespace hashwright::engine {

using Memory = std::unique_ptr<uint8_t[]>;

// Not zeroed, so pages that are never used cost nothing. Never null, even for no bytes.
inline Memory Allocate(size_t size) { return Memory(new uint8_t[size == 0 ? 1 : size]); }

}  // namespace hashwright::engine
