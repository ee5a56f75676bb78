// Hashes several messages side by side on one core. Everything here is safe to call from any
// thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hashwright::lanes {

// An algorithm, with the kernels that this CPU runs it on. Lives as long as the process.
struct Plan;

// A message that is partly hashed: its chaining value in the host's byte order, and its length so
// far, which is a whole number of blocks.
struct Midstate {
  union {
    uint32_t words32[8];
    uint64_t words64[8];
  };
  uint64_t length;
};

// A message, or a piece of one. Nothing outside [data, data + size) is read.
struct Task {
  const uint8_t* data;
  size_t size;
  // Where the message stands, or null at its start.
  const Midstate* from;
  // For a piece that is not the last: receives the state, and may equal `from`. `size` is then a
  // whole number of blocks. Null for the last piece.
  Midstate* to;
  // For the last piece: receives the digest.
  uint8_t* digest;
};

// The plan for an algorithm by its canonical name, such as "sha512-256". Null if no kernel serves
// it on this CPU, in which case the caller loops over EVP. The first call checks the kernels.
const Plan* FindPlan(std::string_view algorithm);

// How many messages keep the widest kernel full.
size_t Width(const Plan& plan);

// The widest kernel's name.
const char* KernelName(const Plan& plan);

// Runs independent tasks of any sizes, never slower than one after the other would be.
void Run(const Plan& plan, const Task* tasks, size_t count);

// Finishes `count` messages of `size` bytes each that lie back to back, all continuing `from` (null
// for none), and writes their digests back to back.
void RunEqual(const Plan& plan, const Midstate* from, const uint8_t* data, size_t size,
              size_t count, uint8_t* digests);

// The features that both the CPU and the operating system support, of those that kernels use.
std::vector<std::string> CpuFeatures();

// Why HASHWRIGHT_KERNEL cannot be honoured; empty if it can, or is unset.
std::string ForcedKernelError();

}  // namespace hashwright::lanes
