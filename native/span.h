#pragma once

#include <cstddef>
#include <cstdint>

namespace hashwright {

// Bytes that someone else owns.
struct Span {
  const uint8_t* data;
  size_t size;
};

}  // namespace hashwright
