// The order in which tasks enter lanes: longest first. A long one that started late would finish
// alone, and neighbours of like length end together, so that a kernel is interrupted less often.
#pragma once

#include <algorithm>
#include <cstdint>

#include "lanes/algorithm.h"

namespace hashwright::lanes {

template <size_t BlockSize>
class Queue {
 public:
  Queue(const Task* tasks, size_t count) : unsorted_(tasks), end_(tasks + count) {}

  // Null when none is left.
  const Task* Pop() {
    while (index_ == kNone) {
      if (bucket_ > 0) {
        index_ = heads_[--bucket_];
      } else if (unsorted_ != end_) {
        SortWindow();
      } else {
        return nullptr;
      }
    }
    const Task* task = window_ + index_;
    index_ = next_[index_];
    return task;
  }

 private:
  static constexpr size_t kWindow = 4096;
  static constexpr size_t kBuckets = 512;
  static constexpr uint16_t kNone = UINT16_MAX;

  // The exact number of blocks up to 64, and 32 buckets to each doubling from there.
  static size_t BucketOf(size_t size) {
    size_t blocks = size / BlockSize, bucket = 0;
    for (; blocks >= 64; blocks /= 2) bucket += 32;
    return std::min(bucket + blocks, kBuckets - 1);
  }

  void SortWindow() {
    window_ = unsorted_;
    const size_t count = std::min<size_t>(end_ - unsorted_, kWindow);
    unsorted_ += count;
    for (size_t i = count; i-- > 0;) {
      const size_t bucket = BucketOf(window_[i].size);
      while (bucket_ <= bucket) heads_[bucket_++] = kNone;
      next_[i] = heads_[bucket];
      heads_[bucket] = static_cast<uint16_t>(i);
    }
  }

  const Task* window_ = nullptr;
  const Task* unsorted_;
  const Task* const end_;
  // The buckets below this one are still to come. Each is a list of places in the window.
  size_t bucket_ = 0;
  size_t index_ = kNone;
  uint16_t heads_[kBuckets];
  uint16_t next_[kWindow];
};

}  // namespace hashwright::lanes
