// Runs messages of any lengths: a lane is refilled as soon as its message ends, and narrower
// kernels take over as lanes empty.
#pragma once

#include <algorithm>
#include <utility>

#include "lanes/blocks.h"
#include "lanes/plan.h"
#include "lanes/queue.h"

namespace hashwright::lanes {

// A task has up to three segments. The head is the block that an earlier piece began, the body is
// the whole blocks that are read where they lie, and the tail is the rest with its padding.
template <typename Rules>
class Scheduler {
 public:
  Scheduler(const Plan& plan, const Task* tasks, size_t count, size_t digest_size)
      : plan_(plan), digest_size_(digest_size), queue_(tasks, count) {}

  void Run() {
    size_t active = 0;
    for (; active < plan_.width; active++) {
      lanes_[active].buffers = &buffers_[active];
      if (!Refill(active)) break;
    }
    for (size_t i = active; i < plan_.width; i++) {
      Clear<kChain>(chains_[i]);
      counters_[i] = flags_[i] = 0;
    }
    while (active > 0) {
      const Kernel& kernel = plan_.by_count[active];
      const size_t running = std::min(active, kernel.lanes);
      size_t blocks = blocks_[0];
      for (size_t i = 1; i < running; i++) blocks = std::min(blocks, blocks_[i]);
      // A kernel runs all its lanes, so idle ones need something to read.
      for (size_t i = running; i < kernel.lanes; i++) rows_[i] = rows_[0];
      kernel.run(
          {chains_[0], kChain, chains_[0], rows_, blocks, kBlock, nullptr, counters_, flags_});
      for (size_t i = running; i-- > 0;) {
        rows_[i] += blocks * kBlock;
        blocks_[i] -= blocks;
        if constexpr (Rules::kCounts) counters_[i] += blocks * kBlock;
        if (blocks_[i] == 0 && !NextSegment(i) && !Refill(i)) Move(--active, i);
      }
    }
  }

 private:
  static constexpr size_t kBlock = Rules::kBlockSize;
  static constexpr size_t kChain = Rules::kChainSize;

  struct Buffers {
    Tail<Rules> tail;
    uint8_t head[kBlock];
  };

  // The counts of blocks are of segments that are still to come.
  struct Lane {
    const Task* task;
    Buffers* buffers;
    const uint8_t* body;
    size_t body_blocks;
    size_t tail_blocks;
    // The message's length with this task; later, how much of the digest has been written.
    uint64_t length;
  };

  bool Refill(size_t i) {
    while (const Task* task = queue_.Pop()) {
      Load(i, *task);
      if (blocks_[i] > 0 || NextSegment(i)) return true;
    }
    return false;
  }

  void Load(size_t i, const Task& task) {
    const State* from = task.from;
    std::memcpy(chains_[i], from ? &from->chain : &plan_.algorithm->initial, kChain);
    const uint64_t before = from ? from->length : 0;
    Lane& lane = lanes_[i];
    lane.task = &task;
    lane.length = before + task.size;
    lane.body_blocks = lane.tail_blocks = 0;
    const size_t waiting = Rest<Rules>(before), rest = Rest<Rules>(lane.length);
    const size_t blocks = (waiting + task.size - rest) / kBlock;
    rows_[i] = task.data;
    blocks_[i] = blocks;
    if constexpr (Rules::kCounts) {
      counters_[i] = before - waiting + kBlock;
      flags_[i] = 0;
    }
    // Written well before it is needed: a kernel would wait for stores that are under way.
    uint8_t* const kept = task.to ? task.to->block : lane.buffers->tail.bytes;
    if (task.to == nullptr) lane.tail_blocks = Rules::Pad(kept, rest, lane.length);
    if (waiting > 0 && blocks == 0) {
      std::memmove(kept, from->block, waiting);
      return CopyShort(kept + waiting, task.data, task.size);
    }
    if (waiting > 0) {
      std::memcpy(lane.buffers->head, from->block, kBlock);
      CopyShort(lane.buffers->head + waiting, task.data, kBlock - waiting);
      rows_[i] = lane.buffers->head;
      blocks_[i] = 1;
      lane.body = task.data + (kBlock - waiting);
      lane.body_blocks = blocks - 1;
    }
    CopyShort(kept, task.data + (task.size - rest), rest);
  }

  // False once the task is done.
  bool NextSegment(size_t i) {
    Lane& lane = lanes_[i];
    if (lane.body_blocks > 0) return Enter(i, lane.body, std::exchange(lane.body_blocks, 0));
    if (lane.tail_blocks > 0) {
      if constexpr (Rules::kCounts) {
        counters_[i] = lane.length;
        flags_[i] = kLastBlock;
      }
      if constexpr (Rules::kSqueezes) lane.length = 0;
      return Enter(i, lane.buffers->tail.bytes, std::exchange(lane.tail_blocks, 0));
    }
    if (State* to = lane.task->to) {
      std::memcpy(&to->chain, chains_[i], kChain);
      to->length = lane.length;
      return false;
    }
    const size_t done = Rules::kSqueezes ? std::exchange(lane.length, lane.length + kBlock) : 0;
    return !WriteDigestPart<Rules>(chains_[i], lane.task->digest, done, digest_size_) &&
           Enter(i, kZeroBlock, 1);
  }

  bool Enter(size_t i, const uint8_t* row, size_t blocks) {
    rows_[i] = row;
    blocks_[i] = blocks;
    return true;
  }

  void Move(size_t from, size_t to) {
    if (from == to) return;
    std::memcpy(chains_[to], chains_[from], kChain);
    rows_[to] = rows_[from];
    blocks_[to] = blocks_[from];
    lanes_[to] = lanes_[from];
    if constexpr (Rules::kCounts) {
      counters_[to] = counters_[from];
      flags_[to] = flags_[from];
    }
  }

  alignas(64) uint8_t chains_[kMaxLanes][kChain];
  Buffers buffers_[kMaxLanes];
  const uint8_t* rows_[kMaxLanes];
  // What is left of each lane's present segment.
  size_t blocks_[kMaxLanes];
  uint64_t counters_[kMaxLanes];
  uint64_t flags_[kMaxLanes];
  Lane lanes_[kMaxLanes];
  const Plan& plan_;
  const size_t digest_size_;
  Queue<kBlock> queue_;
};

}  // namespace hashwright::lanes
