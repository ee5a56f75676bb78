// The kernels of each file, narrowest first. An entry with no lanes ends a list.
#pragma once

#include "kernels/kernel.h"

namespace hashwright::kernels {

extern const Kernel kMd5Scalar[];

// x86-64
extern const Kernel kMd5Avx2[], kMd5Avx512[];
extern const Kernel kSha1ShaNi[], kSha1Avx2[], kSha1Avx512[];
extern const Kernel kSha256ShaNi[], kSha256Avx2[], kSha256Avx512[];
extern const Kernel kSha512Avx2[], kSha512Avx512[];

// arm64
extern const Kernel kMd5Neon[], kSha1Armv8[], kSha256Armv8[];

}  // namespace hashwright::kernels
