#include "lanes/trial.h"

#include <algorithm>
#include <chrono>
#include <limits>

#include "evp/reference_digest.h"
#include "lanes/padding.h"

namespace hashwright::lanes {
namespace {

using kernels::kMaxBlockSize;
using kernels::kMaxLanes;

// A sample lasts a microsecond or a few: long beside reading the clock, and too short for more than
// one of them to be interrupted.
constexpr size_t kNarrowSampleBlocks = 24;
constexpr size_t kWideSampleBlocks = 8;
constexpr int kSamples = 7;

template <typename Work>
double Nanoseconds(Work work) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  work();
  return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
}

void FinishOneBlockMessages(const Gear& gear, size_t groups, const uint8_t* const* rows,
                            State* states, const Schedule& padding) {
  if (gear.kernel.run_packed != nullptr) {
    return gear.kernel.run_packed(
        {rows[0], rows[0], 64, groups, &padding, reinterpret_cast<uint8_t*>(states)});
  }
  for (; groups > 0; groups--) {
    if (gear.openssl == nullptr) {
      gear.kernel.run({rows[0], 0, states, rows, 1, &padding});
    } else {
      for (int block = 0; block < 2; block++) gear.Compress(states, rows, 1);
    }
  }
}

}  // namespace

std::vector<uint8_t> Noise(size_t size) {
  std::vector<uint8_t> bytes(size);
  uint32_t state = 1;
  for (uint8_t& byte : bytes) byte = static_cast<uint8_t>((state = state * 69069 + 1) >> 24);
  return bytes;
}

void DropIncorrect(const Algorithm& algorithm, std::vector<Candidate>& candidates) {
  size_t count = kMinSharedCount;
  for (const Candidate& candidate : candidates)
    count = std::max(count, candidate.gear.kernel.lanes);
  // Two whole blocks, then the padding as a shared block: every part of a kernel runs.
  const size_t size = 2 * BlockSize(algorithm.family);
  const std::vector<uint8_t> messages = Noise(count * size);
  std::vector<uint8_t> expected(count * algorithm.digest_size);
  if (!evp::ReferenceDigests(algorithm.name, messages.data(), size, count, expected.data())) {
    return candidates.clear();
  }
  const auto agrees = [&](const Gear& gear) {
    const size_t used = std::max(gear.kernel.lanes, kMinSharedCount);
    std::vector<uint8_t> digests(used * algorithm.digest_size);
    RunEqual(SingleGearPlan(algorithm, gear, ""), nullptr, messages.data(), size, used,
             digests.data());
    return std::equal(digests.begin(), digests.end(), expected.begin());
  };
  const auto incorrect = [&](const Candidate& candidate) {
    Gear gear = candidate.gear;
    if (gear.kernel.run_packed != nullptr && !agrees(gear)) return true;
    gear.kernel.run_packed = nullptr;
    return !agrees(gear);
  };
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), incorrect),
                   candidates.end());
}

void MeasureCosts(std::vector<Candidate>& candidates) {
  alignas(64) const uint8_t zeros[kNarrowSampleBlocks * kMaxBlockSize] = {};
  alignas(64) State states[kMaxLanes] = {};
  const Schedule shared{};
  const uint8_t* rows[kMaxLanes];
  std::fill_n(rows, kMaxLanes, zeros);

  for (Candidate& c : candidates) c.cost = c.packed_cost = std::numeric_limits<double>::max();
  // Noise only ever adds time, so the least sample counts. Taking turns spreads a slow spell, such
  // as a vector unit's waking up, over all candidates.
  for (int sample = 0; sample < kSamples; sample++) {
    for (Candidate& c : candidates) {
      const size_t blocks = c.gear.kernel.lanes <= 4 ? kNarrowSampleBlocks : kWideSampleBlocks;
      const size_t groups = blocks / 3;
      // Brings the code back into the caches.
      FinishOneBlockMessages(c.gear, 1, rows, states, shared);
      c.gear.Compress(states, rows, 1);
      c.packed_cost =
          std::min(c.packed_cost, Nanoseconds([&] {
                                    FinishOneBlockMessages(c.gear, groups, rows, states, shared);
                                  }) / groups);
      c.cost =
          std::min(c.cost, Nanoseconds([&] { c.gear.Compress(states, rows, blocks); }) / blocks);
    }
  }
  // A clock too coarse to tell them apart: assume that a kernel pays only when it is over half
  // full.
  const auto unseen = [](const Candidate& c) { return c.cost <= 0 || c.packed_cost <= 0; };
  if (std::any_of(candidates.begin(), candidates.end(), unseen)) {
    for (Candidate& c : candidates) c.cost = c.packed_cost = 1.0 + c.gear.kernel.lanes;
  }
}

}  // namespace hashwright::lanes
