// A CPU that runs the AVX-512 kernels, and no others that need a feature.
#include "lanes/cpu.h"
#include "lanes/lanes.h"

namespace hashwright::lanes {

bool CpuHas(Features features) { return features == 0 || (features & kAvx512) != 0; }

std::vector<std::string> CpuFeatures() { return {"avx512"}; }

}  // namespace hashwright::lanes
