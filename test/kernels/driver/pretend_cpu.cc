// A CPU that runs the AVX-512 kernels, and no others that need a feature.
#include "simd/cpu.h"

namespace hashwright::simd {

bool CpuHas(Features features) { return features == 0 || (features & kAvx512) != 0; }

std::vector<std::string> CpuFeatures() { return {"avx512"}; }

}  // namespace hashwright::simd
