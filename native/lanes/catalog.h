// Every kernel of this build by name, and which of them HASHWRIGHT_KERNEL asks for.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "kernels/crc.h"
#include "kernels/kernel.h"
#include "lanes/cpu.h"

namespace hashwright::lanes {

// One algorithm's kernels for one instruction set.
struct KernelSet {
  kernels::Family family;
  const char* name;
  Features needs;
  const kernels::Kernel* kernels;
};

std::vector<KernelSet> KernelSets();

struct CrcKernelSet {
  const char* name;
  Features needs;
  const kernels::CrcKernel* kernels;
};

// Slowest first.
std::vector<CrcKernelSet> CrcKernelSets();

// Such as "avx2-x8".
std::string NameOf(const KernelSet& set, const kernels::Kernel& kernel);

// HASHWRIGHT_KERNEL as it was at the first call; empty if unset.
std::string_view ForcedKernel();

// The value of HASHWRIGHT_KERNEL that leaves every batch to EVP.
inline constexpr std::string_view kNoKernel = "evp";

}  // namespace hashwright::lanes
