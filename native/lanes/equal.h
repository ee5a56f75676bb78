// Runs messages of one length. They start and end together and share their padding, so there is
// nothing to schedule.
#pragma once

#include <algorithm>

#include "lanes/blocks.h"
#include "lanes/candidates.h"

namespace hashwright::lanes {

// `from` has no bytes waiting.
template <typename Rules>
void RunGroups(const Plan& plan, const State* from, const uint8_t* data, size_t size, size_t count,
               uint8_t* digests, size_t digest_size) {
  constexpr size_t kBlock = Rules::kBlockSize, kChain = Rules::kChainSize;
  constexpr size_t kMaxPackedBlocks = 3;
  const uint64_t before = from ? from->length : 0;
  const size_t rest = Rest<Rules>(size), blocks = (size - rest) / kBlock;
  const uint8_t* start = (from ? from->chain : plan.algorithm->initial).bytes();

  alignas(64) uint8_t chains[kMaxLanes][kChain];
  Tail<Rules> tails[kMaxLanes];
  const uint8_t* rows[kMaxLanes];
  const uint8_t* tail_rows[kMaxLanes];
  uint64_t counters[2][kMaxLanes], flags[2][kMaxLanes];
  const size_t tail_blocks = Rules::Pad(tails[0].bytes, rest, before + size);
  for (size_t i = 0; i < plan.width; i++) {
    const bool own_tail = rest > 0 && i > 0 && i < count;
    if (own_tail) tails[i] = tails[0];
    tail_rows[i] = tails[own_tail ? i : 0].bytes;
    if constexpr (Rules::kCounts) {
      counters[0][i] = before + kBlock;
      counters[1][i] = before + size;
      flags[0][i] = 0;
      flags[1][i] = kLastBlock;
    }
  }
  // With no bytes left over, the last block is padding alone.
  alignas(64) SharedBlock padding;
  padding.bytes = tails[0].bytes;
  const bool shared = Rules::kSharesPadding && rest == 0 && count >= kMinSharedCount;
  if constexpr (Rules::kSharesPadding) {
    if (shared) Rules::Expand(padding);
  }
  const bool packed = shared && blocks <= kMaxPackedBlocks;

  if (packed && plan.packed.run_packed != nullptr && digest_size == kChain) {
    const size_t groups = count / plan.packed.lanes, done = groups * plan.packed.lanes;
    plan.packed.run_packed({start, data, size, groups, &padding, digests});
    data += done * size;
    digests += done * digest_size;
    count -= done;
  }
  while (count > 0) {
    const Kernel& kernel = packed && count >= plan.packed.lanes
                               ? plan.packed
                               : plan.by_count[std::min(count, plan.width)];
    const size_t running = std::min(count, kernel.lanes);
    for (size_t i = 0; i < kernel.lanes; i++) rows[i] = data + (i < running ? i * size : 0);
    if (rest > 0) {
      for (size_t i = 0; i < running; i++) CopyShort(tails[i].bytes, rows[i] + size - rest, rest);
    }
    const auto go_on = [&](const uint8_t* const* next_rows, size_t next_blocks, bool is_first) {
      kernel.run({is_first ? start : chains[0], is_first ? 0 : kChain, chains[0], next_rows,
                  next_blocks, kBlock, nullptr, counters[1], flags[1]});
    };
    if (shared || blocks > 0) {
      kernel.run({start, 0, chains[0], rows, blocks, kBlock, shared ? &padding : nullptr,
                  counters[0], flags[0]});
    }
    if (!shared) go_on(tail_rows, tail_blocks, blocks == 0);
    for (size_t done = 0;; done += kBlock) {
      bool complete = true;
      for (size_t i = 0; i < running; i++) {
        complete = WriteDigestPart<Rules>(chains[i], digests + i * digest_size, done, digest_size);
      }
      if (complete) break;
      std::fill_n(rows, kernel.lanes, kZeroBlock);
      go_on(rows, 1, false);
    }
    data += running * size;
    digests += running * digest_size;
    count -= running;
  }
}

}  // namespace hashwright::lanes
