#include "algorithms/fastcdc/fastcdc.h"

#include <algorithm>

#include "lanes/plan.h"
#include "simd/cpu.h"

namespace hashwright::algorithms::fastcdc {
namespace {

constexpr uint32_t Mix(uint32_t index) {
  uint32_t word = (index + 1) * 0x9e3779b9;
  word = (word ^ word >> 16) * 0x85ebca6b;
  word = (word ^ word >> 13) * 0xc2b2ae35;
  return word ^ word >> 16;
}

constexpr Tables MakeTables() {
  Tables tables{};
  for (uint32_t i = 0; i < 32; i++) tables.halves[i] = Mix(i);
  for (uint32_t byte = 0; byte < 256; byte++) {
    tables.gear[byte] = tables.halves[byte % 16] + tables.halves[16 + byte / 16];
  }
  return tables;
}

// The first place in [from, to) where the bytes before have a fingerprint below `limit`, or `to`.
size_t SearchBytes(const uint8_t* data, size_t from, size_t to, uint32_t limit) {
  if (from >= to) return to;
  const uint8_t* next = data + from - kWindow;
  const uint8_t* const end = data + to - 1;
  uint32_t fingerprint = 0;
  const auto is_hit = [&] {
    fingerprint = 2 * fingerprint + kTables.gear[*next++];
    return fingerprint < limit;
  };
  for (size_t i = 1; i < kWindow; i++) is_hit();
  // Unrolled, since checking for the end would take as long as the rest.
  while (end - next >= 8) {
    if (is_hit() || is_hit() || is_hit() || is_hit() || is_hit() || is_hit() || is_hit() ||
        is_hit()) {
      return static_cast<size_t>(next - data);
    }
  }
  while (next < end) {
    if (is_hit()) return static_cast<size_t>(next - data);
  }
  return to;
}

// The same, after the kernel has ruled out what it can. Its last block may reach past `to`.
size_t Search(const Kernel* kernel, Span data, size_t from, size_t to, uint32_t limit) {
  if (kernel == nullptr) return SearchBytes(data.data, from, to, limit);
  const size_t block = kernel->block_size;
  while (from + block / 4 < to && block <= data.size - (from - 1)) {
    const size_t clear = kernel->scan(data.data + from - 1, limit);
    from += clear;
    if (clear < block) break;
  }
  return SearchBytes(data.data, from, to, limit);
}

// A kernel that missed a place would change the cuts, with nothing else to show for it.
[[maybe_unused]] bool IsCorrect(const Kernel& kernel) {
  std::vector<uint8_t> bytes(4 * kernel.block_size);
  for (uint32_t i = 0; i < bytes.size(); i++) bytes[i] = static_cast<uint8_t>(Mix(i));
  const auto limit = static_cast<uint32_t>(UINT32_MAX / kernel.block_size * 2);
  const size_t to = bytes.size() + 1;
  size_t expected = 0;
  for (size_t from = kWindow + 1; from < to; from += kernel.block_size / 16 - 1) {
    if (expected < from) expected = SearchBytes(bytes.data(), from, to, limit);
    if (Search(&kernel, {bytes.data(), bytes.size()}, from, to, limit) != expected) return false;
  }
  return true;
}

}  // namespace

extern constexpr Tables kTables = MakeTables();

const Kernel* ChosenKernel() {
#if defined(HASHWRIGHT_X64)
  const std::string_view forced = lanes::ForcedKernel();
  static const bool has_avx512 = (forced.empty() || forced.substr(0, 6) == "avx512") &&
                                 simd::CpuHas(simd::kAvx512) && IsCorrect(kAvx512Kernel);
  if (has_avx512) return &kAvx512Kernel;
#endif
  return nullptr;
}

std::vector<size_t> FindCuts(const Kernel* kernel, Span data, size_t searched, size_t average) {
  // Most of a block would lie past the cut.
  if (kernel != nullptr && average < kernel->block_size / 2) kernel = nullptr;
  const auto strict = static_cast<uint32_t>((uint64_t{1} << 31) / average);
  const auto loose = static_cast<uint32_t>((uint64_t{1} << 33) / average);
  const size_t beyond = data.size + 1;
  std::vector<size_t> cuts;
  for (size_t start = 0;;) {
    const size_t from = std::max(start + average / 4, searched + 1);
    const size_t normal = std::min(start + 5 * average / 8, beyond);
    const size_t last = std::min(start + 4 * average, beyond);
    start = Search(kernel, data, from, normal, strict);
    if (start == normal) start = Search(kernel, data, std::max(from, normal), last, loose);
    if (start == beyond) return cuts;
    cuts.push_back(start);
  }
}

}  // namespace hashwright::algorithms::fastcdc
