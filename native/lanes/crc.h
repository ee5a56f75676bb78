// CRCs, on carry-less multiplication where the CPU has it. Safe to call from any thread.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hashwright::lanes {

enum class Crc { kCrc32, kCrc32c, kCrc64Nvme };

// Continues from the finished value of what came before, 0 at the start.
uint64_t UpdateCrc(Crc crc, uint64_t previous, const uint8_t* data, size_t size);

const char* CrcKernelName(Crc crc);

}  // namespace hashwright::lanes
