// What a CRC kernel is. All three CRCs are bit-reflected, so one routine serves both widths.
#pragma once

#include <cstddef>
#include <cstdint>

#include "lanes/crc.h"

namespace hashwright::kernels {

using lanes::Crc;

struct Polynomial {
  uint64_t reflected;
  int degree;
};

// In the order of Crc, as are the lists below.
constexpr Polynomial kPolynomials[] = {
    {0xedb88320, 32}, {0x82f63b78, 32}, {0x9a6c9329ac4bc9b5, 64}};

// Advances the shift register, which is the complement of the finished value.
using CrcKernel = uint64_t (*)(uint64_t state, const uint8_t* data, size_t size);

// Runs on any CPU, and finishes what the others leave.
extern const CrcKernel kCrcTable[3];

// x86-64
extern const CrcKernel kCrcPclmul[3], kCrcVpclmul[3], kCrcAvx512[3];

// arm64. There is no instruction for the 64-bit CRC, so kCrcArmv8 has null there.
extern const CrcKernel kCrcArmv8[3], kCrcPmull[3];

}  // namespace hashwright::kernels
