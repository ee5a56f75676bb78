// Runs messages of one length. They start and end together and share their padding, so there is
// nothing to schedule.
#include <algorithm>

#include "lanes/padding.h"
#include "lanes/plan.h"

namespace hashwright::lanes {
namespace {

using kernels::kMaxLanes;

constexpr size_t kMaxPackedBlocks = 3;

template <Family F>
void RunGroups(const Plan& plan, const Midstate* from, const uint8_t* data, size_t size,
               size_t count, uint8_t* digests) {
  constexpr size_t kBlock = BlockSize(F);
  const size_t blocks = size / kBlock, rest = size % kBlock;
  const size_t digest_size = plan.algorithm->digest_size;
  const auto* start = reinterpret_cast<const uint8_t*>(from ? from->words64 : plan.initial.words64);

  alignas(64) State states[kMaxLanes];
  Tail<F> tails[kMaxLanes];
  const uint8_t* rows[kMaxLanes];
  const uint8_t* tail_rows[kMaxLanes];
  const size_t tail_blocks = Pad(tails[0], (from ? from->length : 0) + size);
  for (size_t i = 0; i < plan.width; i++) {
    const bool own_tail = rest > 0 && i > 0 && i < count;
    if (own_tail) tails[i] = tails[0];
    tail_rows[i] = tails[own_tail ? i : 0].bytes;
  }
  // With no bytes left over, the last block is padding alone.
  alignas(64) Schedule padding;
  const bool shared = rest == 0 && count >= kMinSharedCount;
  if (shared) ExpandBlock(F, tails[0].bytes, padding);

  const bool packed = shared && blocks <= kMaxPackedBlocks;

  if (packed && plan.packed.kernel.run_packed != nullptr && digest_size == StateSize(F)) {
    const size_t groups = count / plan.packed.kernel.lanes,
                 done = groups * plan.packed.kernel.lanes;
    plan.packed.kernel.run_packed({start, data, size, groups, &padding, digests});
    data += done * size;
    digests += done * digest_size;
    count -= done;
  }
  while (count > 0) {
    const Gear& gear = packed && count >= plan.packed.kernel.lanes
                           ? plan.packed
                           : plan.gears[std::min(count, plan.width)];
    const size_t running = std::min(count, gear.kernel.lanes);
    for (size_t i = 0; i < gear.kernel.lanes; i++) rows[i] = data + (i < running ? i * size : 0);
    if (rest > 0) {
      for (size_t i = 0; i < running; i++) CopyShort(tails[i].bytes, rows[i] + size - rest, rest);
    }
    if (gear.openssl != nullptr) {
      std::memcpy(states, start, sizeof(State));
      gear.Compress(states, rows, blocks);
      gear.Compress(states, tail_rows, tail_blocks);
    } else if (shared) {
      gear.kernel.run({start, 0, states, rows, blocks, &padding});
    } else if (blocks == 0) {
      gear.kernel.run({start, 0, states, tail_rows, tail_blocks, nullptr});
    } else {
      gear.kernel.run({start, 0, states, rows, blocks, nullptr});
      gear.Compress(states, tail_rows, tail_blocks);
    }
    for (size_t i = 0; i < running; i++, digests += digest_size) {
      WriteDigest<F>(states[i], digest_size, digests);
    }
    data += running * size;
    count -= running;
  }
}

}  // namespace

void RunEqual(const Plan& plan, const Midstate* from, const uint8_t* data, size_t size,
              size_t count, uint8_t* digests) {
  switch (plan.algorithm->family) {
    case Family::kMd5:
      return RunGroups<Family::kMd5>(plan, from, data, size, count, digests);
    case Family::kSha1:
      return RunGroups<Family::kSha1>(plan, from, data, size, count, digests);
    case Family::kSha256:
      return RunGroups<Family::kSha256>(plan, from, data, size, count, digests);
    case Family::kSha512:
      return RunGroups<Family::kSha512>(plan, from, data, size, count, digests);
  }
}

}  // namespace hashwright::lanes
