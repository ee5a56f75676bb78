// What a kernel is: a compression function over several messages at once. It knows nothing of
// padding or scheduling.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hashwright::kernels {

// Algorithms that share a compression function.
enum class Family { kMd5, kSha1, kSha256, kSha512 };

constexpr size_t kMaxLanes = 32;
constexpr size_t kMaxBlockSize = 128;

// A chaining value in the host's byte order. Kernels may overwrite the words that it does not use.
union State {
  uint32_t words32[16];
  uint64_t words64[8];
};

// A block's message schedule, with each round's constant already added.
union Schedule {
  uint32_t words32[80];
  uint64_t words64[80];
};

// One call's work. Every array has an entry for each of the kernel's lanes.
struct Pass {
  // Lane i starts from the 64 bytes at `from + i * from_stride`, which are laid out as a State.
  const uint8_t* from;
  size_t from_stride;
  State* to;
  const uint8_t* const* rows;
  size_t blocks;
  // One more block that is the same in every lane, or null.
  const Schedule* shared_block;
};

// Whole messages of `size` bytes that lie back to back, in `groups` of one for each lane. All start
// from the State at `from`, and end with `padding`. Each digest is the whole chaining value.
struct PackedPass {
  const uint8_t* from;
  const uint8_t* data;
  size_t size;
  size_t groups;
  const Schedule* padding;
  uint8_t* digests;
};

struct Kernel {
  size_t lanes;
  void (*run)(const Pass& pass);
  // Optional, for kernels of up to four lanes, where a call for each group would show.
  void (*run_packed)(const PackedPass& pass) = nullptr;
};

}  // namespace hashwright::kernels
