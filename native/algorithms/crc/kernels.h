// The CRCs' kernels. All three CRCs are bit-reflected, so one routine serves both widths.
#pragma once

#include <cstring>

#include "lanes/kernel.h"
#include "simd/compiler.h"

namespace hashwright::algorithms::crc {

using namespace lanes;
using namespace simd;

enum class Crc { kCrc32, kCrc32c, kCrc64Nvme };

struct Polynomial {
  uint64_t reflected;
  int degree;
};

// In the order of Crc, as are the lists below.
constexpr Polynomial kPolynomials[] = {
    {0xedb88320, 32}, {0x82f63b78, 32}, {0x9a6c9329ac4bc9b5, 64}};

// Advances the shift register, which is the complement of the finished value.
using UpdateFunction = uint64_t (*)(uint64_t state, const uint8_t* data, size_t size);

// These run on any CPU, and finish what the others leave.
extern const UpdateFunction kUpdateByTable[3];

// For each CRC, a list of one kernel, or of none where the CPU has no instruction for it.
using KernelLists = Kernel[3][2];

extern const KernelLists kTableKernels, kPclmulKernels, kVpclmulKernels, kAvx512Kernels,
    kArmv8Kernels, kPmullKernels;

namespace {

// A block is a byte, and the chain's first word is the finished value so far.
template <Crc C, UpdateFunction Update>
void RunCrc(const Pass& pass) {
  constexpr uint64_t kMask = UINT64_MAX >> (64 - kPolynomials[static_cast<size_t>(C)].degree);
  uint64_t value;
  std::memcpy(&value, pass.from, 8);
  value = ~Update(~value & kMask, pass.rows[0], pass.blocks) & kMask;
  std::memcpy(pass.to, &value, 8);
}

}  // namespace

}  // namespace hashwright::algorithms::crc
