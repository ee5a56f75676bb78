// A fingerprint depends only on the 32 bytes before it. A kernel therefore splits a block into
// stretches, starts each of them that much early, and scans them side by side.
#pragma once

#include "simd/compiler.h"

namespace hashwright::algorithms::fastcdc {

constexpr size_t kWindow = 32;

struct Kernel {
  size_t block_size;
  // The offset of the first stretch in which a byte brings the fingerprint below `limit`, or
  // `block_size`. Also reads the kWindow bytes before the block.
  size_t (*scan)(const uint8_t* block, uint32_t limit);
};

extern const Kernel kAvx512Kernel;

// A byte's gear value is a sum of one word for each of its halves, so that vectors can look it up.
struct Tables {
  uint32_t halves[32];
  uint32_t gear[256];
};

extern const Tables kTables;

}  // namespace hashwright::algorithms::fastcdc
