#pragma once

#include <chrono>
#include <cstdint>

namespace hashwright::os {

constexpr uint64_t kMicrosecond = 1000, kMillisecond = 1000 * kMicrosecond;

// Since some moment in the past. Never goes back.
inline uint64_t Nanoseconds() {
  const auto now = std::chrono::steady_clock::now().time_since_epoch();
  return static_cast<uint64_t>(std::chrono::duration_cast<std::chrono::nanoseconds>(now).count());
}

}  // namespace hashwright::os
