// One budget of descriptors for the whole process, so that most are left to the program.
#pragma once

#include <algorithm>
#include <atomic>
#include <utility>

#include "os/files.h"
#include "os/threads.h"

namespace hashwright::io {

// How full the budget may be, in eighths, for a file to get a place. The longer a file will keep
// its place, the more it leaves to others, so a short file never waits for long ones to end.
enum class Priority : size_t { kSpare = 4, kLow = 6, kMedium = 7, kHigh = 8 };

// The right to keep one file open.
class DescriptorSlot : os::Immovable {
 public:
  ~DescriptorSlot() { Release(); }

  explicit operator bool() const { return held_; }

  bool TryTake(Priority priority) {
    const size_t limit = Limit(priority);
    for (size_t count = taken_; !held_ && count < limit;) {
      held_ = taken_.compare_exchange_weak(count, count + 1);
    }
    return held_;
  }

  // Whether a slot that is held could also have been taken at this priority.
  bool Fits(Priority priority) const { return taken_ <= Limit(priority); }

  void Release() {
    if (std::exchange(held_, false)) --taken_;
  }

  // The most slots that may be taken at this priority.
  static size_t Limit(Priority priority) {
    static const auto budget =
        static_cast<size_t>(std::min(os::DescriptorLimit() / 4, kMaxOpenFiles));
    return std::max<size_t>(budget * static_cast<size_t>(priority) / 8, 1);
  }

 private:
  static constexpr uint64_t kMaxOpenFiles = 1024;

  inline static std::atomic<size_t> taken_{0};
  bool held_ = false;
};

}  // namespace hashwright::io
