#include "lanes/crc.h"

#include <cstring>

namespace hashwright::lanes {
namespace {

// Eight bytes a step. All three CRCs are bit-reflected, so one routine serves both widths.
struct Tables {
  uint64_t entries[8][256];

  explicit Tables(uint64_t polynomial) {
    for (size_t byte = 0; byte < 256; byte++) {
      uint64_t value = byte;
      for (auto& table : entries) {
        for (int bit = 0; bit < 8; bit++) value = value >> 1 ^ (value & 1 ? polynomial : 0);
        table[byte] = value;
      }
    }
  }
};

template <uint64_t kPolynomial, uint64_t kMask>
uint64_t Update(uint64_t previous, const uint8_t* data, size_t size) {
  static const Tables tables(kPolynomial);
  uint64_t value = ~previous & kMask;
  for (; size >= 8; data += 8, size -= 8) {
    uint64_t word;
    std::memcpy(&word, data, 8);
    word ^= value;
    value = 0;
    for (int i = 0; i < 8; i++) value ^= tables.entries[7 - i][word >> 8 * i & 0xff];
  }
  for (; size > 0; size--) value = value >> 8 ^ tables.entries[0][(value ^ *data++) & 0xff];
  return ~value & kMask;
}

}  // namespace

uint64_t UpdateCrc(Crc crc, uint64_t previous, const uint8_t* data, size_t size) {
  if (crc == Crc::kCrc32) return Update<0xedb88320, 0xffffffff>(previous, data, size);
  if (crc == Crc::kCrc32c) return Update<0x82f63b78, 0xffffffff>(previous, data, size);
  return Update<0x9a6c9329ac4bc9b5, ~uint64_t{0}>(previous, data, size);
}

const char* CrcKernelName(Crc) { return "table"; }

}  // namespace hashwright::lanes
