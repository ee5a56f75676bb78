#include "lanes/catalog.h"

#include <algorithm>
#include <cstdlib>

#include "kernels/all.h"
#include "lanes/lanes.h"

namespace hashwright::lanes {

using namespace kernels;

std::vector<KernelSet> KernelSets() {
  return {
#if defined(HASHWRIGHT_X64)
    {Family::kSha256, "shani", kShaNi, kSha256ShaNi},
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
  if (std::find(names.begin(), names.end(), ForcedKernel()) != names.end()) return "";
  std::string message = "HASHWRIGHT_KERNEL names no kernel that this CPU runs; unset it, or use";
  for (const std::string& name : names) message += (&name == &names[0] ? " one of: " : ", ") + name;
  return message;
}

}  // namespace hashwright::lanes
