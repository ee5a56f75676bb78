#include "lanes/crc.h"

#include <vector>

#include "lanes/catalog.h"
#include "lanes/trial.h"

namespace hashwright::lanes {
namespace {

struct Choice {
  const char* name;
  kernels::CrcKernel update;
};

// Long enough for every part of every kernel to run.
constexpr size_t kCheckSize = 11 * 1024 + 31;

// Each kernel beats those before it wherever it runs, so there is nothing to time.
Choice Choose(Crc crc) {
  const auto index = static_cast<size_t>(crc);
  const std::vector<uint8_t> sample = Noise(kCheckSize);
  const uint64_t expected = kernels::kCrcTable[index](1, sample.data(), sample.size());
  Choice choice{};
  for (const CrcKernelSet& set : CrcKernelSets()) {
    const kernels::CrcKernel update = set.kernels[index];
    if (update == nullptr || !CpuHas(set.needs)) continue;
    if (update(1, sample.data(), sample.size()) != expected) continue;
    choice = {set.name, update};
    if (ForcedKernel() == set.name) break;
  }
  return choice;
}

template <Crc C>
const Choice& ChoiceFor() {
  static const Choice choice = Choose(C);
  return choice;
}

const Choice& ChoiceFor(Crc crc) {
  if (crc == Crc::kCrc32) return ChoiceFor<Crc::kCrc32>();
  return crc == Crc::kCrc32c ? ChoiceFor<Crc::kCrc32c>() : ChoiceFor<Crc::kCrc64Nvme>();
}

}  // namespace

uint64_t UpdateCrc(Crc crc, uint64_t previous, const uint8_t* data, size_t size) {
  const uint64_t mask = crc == Crc::kCrc64Nvme ? UINT64_MAX : UINT32_MAX;
  return ~ChoiceFor(crc).update(~previous & mask, data, size) & mask;
}

const char* CrcKernelName(Crc crc) { return ChoiceFor(crc).name; }

}  // namespace hashwright::lanes
