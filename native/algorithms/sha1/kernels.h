// SHA-1's kernels, and its constants from FIPS 180-4.
#pragma once

#include "lanes/kernel.h"

namespace hashwright::algorithms::sha1 {

using namespace lanes;

extern const Kernel kScalarKernels[], kBmi2Kernels[], kShaNiKernels[], kAvx2Kernels[],
    kAvx512Kernels[], kArmv8Kernels[];

constexpr uint32_t kConstants[4] = {0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6};

}  // namespace hashwright::algorithms::sha1
