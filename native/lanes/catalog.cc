#include "lanes/catalog.h"

#include <algorithm>
#include <cstdlib>

#include "kernels/all.h"
#include "lanes/lanes.h"

namespace hashwright::lanes {

using namespace kernels;

std::vector<KernelSet> KernelSets() {
  return {
    {Family::kMd5, "scalar", 0, kMd5Scalar},
#if defined(HASHWRIGHT_X64)
        {Family::kSha1, "shani", kShaNi | kAvx2, kSha1ShaNi},
        {Family::kSha256, "shani", kShaNi | kAvx2, kSha256ShaNi},
        {Family::kMd5, "avx2", kAvx2, kMd5Avx2}, {Family::kSha1, "avx2", kAvx2, kSha1Avx2},
        {Family::kSha256, "avx2", kAvx2, kSha256Avx2},
        {Family::kSha512, "avx2", kAvx2, kSha512Avx2},
        {Family::kMd5, "avx512", kAvx512, kMd5Avx512},
        {Family::kSha1, "avx512", kAvx512, kSha1Avx512},
        {Family::kSha256, "avx512", kAvx512, kSha256Avx512},
        {Family::kSha512, "avx512", kAvx512, kSha512Avx512},
#elif defined(HASHWRIGHT_ARM64)
        {Family::kMd5, "neon", kNeon, kMd5Neon}, {Family::kSha1, "armv8", kArmSha1, kSha1Armv8},
        {Family::kSha256, "armv8", kArmSha2, kSha256Armv8},
#endif
  };
}

std::vector<CrcKernelSet> CrcKernelSets() {
  return {
    {"table", 0, kCrcTable},
#if defined(HASHWRIGHT_X64)
        {"pclmul", kPclmul, kCrcPclmul}, {"vpclmul", kPclmul | kVpclmul, kCrcVpclmul},
        {"avx512", kPclmul | kVpclmul | kAvx512, kCrcAvx512},
#elif defined(HASHWRIGHT_ARM64)
        {"armv8", kArmCrc, kCrcArmv8}, {"pmull", kArmCrc | kPmull, kCrcPmull},
#endif
  };
}

std::string NameOf(const KernelSet& set, const Kernel& kernel) {
  return set.name + ("-x" + std::to_string(kernel.lanes));
}

std::string_view ForcedKernel() {
  // Never freed: other threads may still be hashing while the process exits.
  static const std::string* const forced = [] {
    const char* value = std::getenv("HASHWRIGHT_KERNEL");
    return new std::string(value == nullptr ? "" : value);
  }();
  return *forced;
}

std::string ForcedKernelError() {
  if (ForcedKernel().empty()) return "";
  std::vector<std::string> names{std::string(kNoKernel)};
  const auto add = [&](const std::string& name) {
    if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
  };
  for (const KernelSet& set : KernelSets()) {
    if (!CpuHas(set.needs)) continue;
    add(set.name);
    for (const Kernel* kernel = set.kernels; kernel->lanes != 0; kernel++)
      add(NameOf(set, *kernel));
  }
  for (const CrcKernelSet& set : CrcKernelSets()) {
    if (CpuHas(set.needs)) add(set.name);
  }
  if (std::find(names.begin(), names.end(), ForcedKernel()) != names.end()) return "";
  std::string message = "HASHWRIGHT_KERNEL names no kernel that this CPU runs; unset it, or use";
  for (const std::string& name : names) message += (&name == &names[0] ? " one of: " : ", ") + name;
  return message;
}

}  // namespace hashwright::lanes
