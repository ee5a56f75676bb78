// CRCs by table, eight bytes a step.
#include <cstring>

#include "algorithms/crc/kernels.h"
#include "simd/compiler.h"

namespace hashwright::algorithms::crc {
namespace {

// entries[n][byte] is the state after that byte and n zero bytes.
struct Tables {
  uint64_t entries[8][256];

  explicit Tables(uint64_t polynomial) {
    uint64_t power = 1;
    for (auto& table : entries) {
      for (size_t bit = 128; bit > 0; bit /= 2) {
        table[bit] = power = power >> 1 ^ (power & 1 ? polynomial : 0);
      }
      table[0] = 0;
      for (size_t bit = 2; bit < 256; bit *= 2) {
        for (size_t low = 1; low < bit; low++) table[bit + low] = table[bit] ^ table[low];
      }
    }
  }
};

template <Crc C>
uint64_t Update(uint64_t state, const uint8_t* data, size_t size) {
  static const Tables tables(kPolynomials[static_cast<size_t>(C)].reflected);
  for (; size >= 8; data += 8, size -= 8) {
    uint64_t word;
    std::memcpy(&word, data, 8);
    word ^= state;
    state = 0;
    Unroll<8>([&](size_t i) { state ^= tables.entries[7 - i][word >> 8 * i & 0xff]; });
  }
  for (; size > 0; size--) state = state >> 8 ^ tables.entries[0][(state ^ *data++) & 0xff];
  return state;
}

}  // namespace

const UpdateFunction kUpdateByTable[] = {Update<Crc::kCrc32>, Update<Crc::kCrc32c>,
                                         Update<Crc::kCrc64Nvme>};

const KernelLists kTableKernels = {{{1, RunCrc<Crc::kCrc32, Update<Crc::kCrc32>>}},
                                   {{1, RunCrc<Crc::kCrc32c, Update<Crc::kCrc32c>>}},
                                   {{1, RunCrc<Crc::kCrc64Nvme, Update<Crc::kCrc64Nvme>>}}};

}  // namespace hashwright::algorithms::crc
