// Notices when file calls wait for their storage.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "os/clock.h"
#include "os/threads.h"

namespace hashwright::io {

// Times file calls that follow each other on one thread. Nothing else that sleeps may come between.
class WaitTimer {
 public:
  // When the present lap began.
  uint64_t start() const { return start_; }

  // How long the calls since the last lap took, or 0 if they did not wait. A long time alone proves
  // nothing, since a busy machine preempts threads.
  uint64_t Lap() {
    const uint64_t before = std::exchange(start_, os::Nanoseconds());
    const uint64_t elapsed = start_ - before;
    if (elapsed < kShortestWait) return 0;
    const std::optional<uint64_t> earlier = std::exchange(sleeps_, os::SleepCount());
    return (sleeps_ ? sleeps_ != earlier : elapsed >= kCertainWait) ? elapsed : 0;
  }

 private:
  static constexpr uint64_t kShortestWait = 40 * os::kMicrosecond;
  static constexpr uint64_t kCertainWait = 500 * os::kMicrosecond;

  std::optional<uint64_t> sleeps_ = os::SleepCount();
  uint64_t start_ = os::Nanoseconds();
};

// Whether storage is slow enough that its requests belong on I/O threads. A wait pays for handing
// some more requests over, and each that turns out not to wait uses one of those up.
class Latency {
 public:
  bool is_slow() const { return credit_ > 0; }

  void Record(uint64_t waited) {
    if (waited == 0) {
      credit_ -= credit_ > 0;
    } else {
      credit_ = std::min(credit_ + std::min(waited / kHandOver, kMaxPerWait), kMaxCredit);
    }
  }

 private:
  static constexpr uint64_t kHandOver = 20 * os::kMicrosecond;
  static constexpr uint64_t kMaxPerWait = 16;
  static constexpr uint64_t kMaxCredit = 128;

  uint64_t credit_ = 0;
};

}  // namespace hashwright::io
