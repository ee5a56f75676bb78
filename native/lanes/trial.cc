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

}  // namespace

std::vector<uint8_t> Noise(size_t size) {
  std::vector<uint8_t> bytes(size);
  uint32_t state = 1;
  for (uint8_t& byte : bytes) byte = static_cast<uint8_t>((state = state * 69069 + 1) >> 24);
  return bytes;
}

void DropIncorrect(const Algorithm& algorithm, std::vector<Candidate>& candidates) {
  size_t count = 2;
  for (const Candidate& candidate : candidates)
    count = std::max(count, candidate.gear.kernel.lanes);
  // Two whole blocks, then the padding as a shared block: every part of a kernel runs.
  const size_t size = 2 * BlockSize(algorithm.family);
  const std::vector<uint8_t> messages = Noise(count * size);
  std::vector<uint8_t> expected(count * algorithm.digest_size);
  if (!evp::ReferenceDigests(algorithm.name, messages.data(), size, count, expected.data())) {
    return candidates.clear();
  }
  const auto incorrect = [&](const Candidate& candidate) {
    const size_t used = std::max<size_t>(candidate.gear.kernel.lanes, 2);
    std::vector<uint8_t> digests(used * algorithm.digest_size);
    RunEqual(SingleGearPlan(algorithm, candidate.gear, candidate.name), nullptr, messages.data(),
             size, used, digests.data());
    return !std::equal(digests.begin(), digests.end(), expected.begin());
  };
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), incorrect),
                   candidates.end());
}

void MeasureCosts(std::vector<Candidate>& candidates) {
  using Clock = std::chrono::steady_clock;
  alignas(64) const uint8_t zeros[kNarrowSampleBlocks * kMaxBlockSize] = {};
  alignas(64) State states[kMaxLanes] = {};
  const uint8_t* rows[kMaxLanes];
  std::fill_n(rows, kMaxLanes, zeros);

  for (Candidate& candidate : candidates) candidate.cost = std::numeric_limits<double>::max();
  // Noise only ever adds time, so the least sample counts. Taking turns spreads a slow spell, such
  // as a vector unit's waking up, over all candidates.
  for (int sample = 0; sample < kSamples; sample++) {
    for (Candidate& candidate : candidates) {
      const size_t lanes = candidate.gear.kernel.lanes;
      const size_t blocks = lanes <= 4 ? kNarrowSampleBlocks : kWideSampleBlocks;
      // Brings the code back into the caches.
      candidate.gear.Compress(states, rows, 1);
      const Clock::time_point start = Clock::now();
      candidate.gear.Compress(states, rows, blocks);
      const std::chrono::duration<double, std::nano> time = Clock::now() - start;
      candidate.cost = std::min(candidate.cost, time.count() / blocks);
    }
  }
  // A clock too coarse to tell them apart: assume that a kernel pays only when over half full.
  if (std::any_of(candidates.begin(), candidates.end(), [](auto& c) { return c.cost <= 0; })) {
    for (Candidate& candidate : candidates) candidate.cost = 1.0 + candidate.gear.kernel.lanes;
  }
}

}  // namespace hashwright::lanes
