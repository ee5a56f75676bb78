// Runs messages of any lengths: a lane is refilled as soon as its message ends, and narrower gears
// take over as lanes empty.
#include <algorithm>
#include <utility>

#include "lanes/padding.h"
#include "lanes/plan.h"
#include "lanes/queue.h"

namespace hashwright::lanes {
namespace {

using kernels::kMaxLanes;

template <Family F>
class Scheduler {
 public:
  Scheduler(const Plan& plan, const Task* tasks, size_t count)
      : plan_(plan), queue_(tasks, count) {}

  void Run() {
    size_t active = 0;
    for (; active < plan_.width; active++) {
      lanes_[active].tail = &tails_[active];
      if (!Refill(active)) break;
    }
    std::fill(states_ + active, states_ + plan_.width, State{});
    while (active > 0) {
      const Gear& gear = plan_.gears[active];
      const size_t running = std::min(active, gear.kernel.lanes);
      size_t blocks = blocks_[0];
      for (size_t i = 1; i < running; i++) blocks = std::min(blocks, blocks_[i]);
      // A kernel runs all its lanes, so idle ones need something to read.
      for (size_t i = running; i < gear.kernel.lanes; i++) rows_[i] = rows_[0];
      gear.Compress(states_, rows_, blocks);
      for (size_t i = running; i-- > 0;) {
        rows_[i] += blocks * kBlock;
        blocks_[i] -= blocks;
        if (blocks_[i] == 0 && !EnterTail(i)) {
          Deliver(i);
          if (!Refill(i)) Move(--active, i);
        }
      }
    }
  }

 private:
  static constexpr size_t kBlock = BlockSize(F);
  static constexpr size_t kStateSize = kBlock / 2;

  struct Lane {
    const Task* task;
    Tail<F>* tail;
    // Zero once the lane has reached its tail, and for a piece that has none.
    size_t tail_blocks;
    // The message's length, with this task.
    uint64_t length;
  };

  bool Refill(size_t i) {
    while (const Task* task = queue_.Pop()) {
      const Midstate* from = task->from;
      std::memcpy(&states_[i], from ? from->words64 : plan_.initial.words64, kStateSize);
      Lane& lane = lanes_[i];
      lane.task = task;
      lane.length = (from ? from->length : 0) + task->size;
      lane.tail_blocks = 0;
      rows_[i] = task->data;
      const size_t blocks = blocks_[i] = task->size / kBlock;
      if (task->to == nullptr) {
        // Written well before it is needed: a kernel would wait for stores that are under way.
        lane.tail_blocks = Pad(*lane.tail, lane.length);
        CopyShort(lane.tail->bytes, task->data + blocks * kBlock, task->size % kBlock);
      }
      if (blocks > 0 || EnterTail(i)) return true;
      Deliver(i);
    }
    return false;
  }

  bool EnterTail(size_t i) {
    rows_[i] = lanes_[i].tail->bytes;
    blocks_[i] = std::exchange(lanes_[i].tail_blocks, 0);
    return blocks_[i] > 0;
  }

  void Deliver(size_t i) {
    const Task& task = *lanes_[i].task;
    if (task.to == nullptr) {
      WriteDigest<F>(states_[i], plan_.algorithm->digest_size, task.digest);
    } else {
      std::memcpy(task.to->words64, &states_[i], kStateSize);
      task.to->length = lanes_[i].length;
    }
  }

  void Move(size_t from, size_t to) {
    states_[to] = states_[from];
    rows_[to] = rows_[from];
    blocks_[to] = blocks_[from];
    lanes_[to] = lanes_[from];
  }

  alignas(64) State states_[kMaxLanes];
  Tail<F> tails_[kMaxLanes];
  const uint8_t* rows_[kMaxLanes];
  // What is left at each row: of the message's whole blocks, and then of its tail.
  size_t blocks_[kMaxLanes];
  Lane lanes_[kMaxLanes];
  const Plan& plan_;
  Queue<kBlock> queue_;
};

}  // namespace

void Run(const Plan& plan, const Task* tasks, size_t count) {
  switch (plan.algorithm->family) {
    case Family::kMd5:
      return Scheduler<Family::kMd5>(plan, tasks, count).Run();
    case Family::kSha1:
      return Scheduler<Family::kSha1>(plan, tasks, count).Run();
    case Family::kSha256:
      return Scheduler<Family::kSha256>(plan, tasks, count).Run();
    case Family::kSha512:
      return Scheduler<Family::kSha512>(plan, tasks, count).Run();
  }
}

}  // namespace hashwright::lanes
