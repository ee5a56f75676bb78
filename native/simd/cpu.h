// What the CPU offers and the operating system lets us use.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace hashwright::simd {

using Features = uint32_t;

enum Feature : Features {
  kSse42 = 1 << 0,
  kPclmul = 1 << 1,
  kShaNi = 1 << 2,
  kAvx2 = 1 << 3,
  kVpclmul = 1 << 4,
  kAvx512 = 1 << 5,
  kNeon = 1 << 6,
  kArmSha1 = 1 << 7,
  kArmSha2 = 1 << 8,
  kArmCrc = 1 << 9,
  kPmull = 1 << 10,
  kBmi2 = 1 << 11,
};

bool CpuHas(Features features);

// The names of the features that it has.
std::vector<std::string> CpuFeatures();

}  // namespace hashwright::simd
