// FastCDC's cuts. They are a stored format, which docs/content-chunks.md defines and
// lib/backend/generic/fastcdc.ts follows too.
#pragma once

#include <vector>

#include "algorithms/fastcdc/kernels.h"
#include "bytes.h"

namespace hashwright::algorithms::fastcdc {

// Within these, a fingerprint's bytes lie inside its chunk, and the limits fit in 32 bits.
constexpr size_t kMinAverage = 256;
constexpr size_t kMaxAverage = 16 << 20;

// The kernel that this CPU runs, if HASHWRIGHT_KERNEL allows it and it passes a self-test. Null
// stands for the portable loop, which interleaving without vectors does not make faster.
const Kernel* ChosenKernel();

// Where the chunks that are complete in `data` end. It starts with a chunk, which is known to be
// longer than `searched`.
std::vector<size_t> FindCuts(const Kernel* kernel, Span data, size_t searched, size_t average);

}  // namespace hashwright::algorithms::fastcdc
