// Times kernels before their first use.
#include <algorithm>
#include <limits>

#include "lanes/candidates.h"
#include "os/clock.h"

namespace hashwright::lanes {
namespace {

// A sample lasts a microsecond or a few: long beside reading the clock, and too short for more than
// one of them to be interrupted.
constexpr size_t kNarrowSampleBlocks = 24;
constexpr size_t kWideSampleBlocks = 8;
constexpr int kSamples = 7;
constexpr double kUnmeasured = std::numeric_limits<double>::max();

// Noise only ever adds time, so the least sample counts.
template <typename Work>
void Sample(double& least, size_t units, Work work) {
  const uint64_t start = os::Nanoseconds();
  work();
  least = std::min(least, static_cast<double>(os::Nanoseconds() - start) / units);
}

// Something for kernels to work on.
class Workload {
 public:
  explicit Workload(const Construction& construction) : construction_(construction) {
    std::fill_n(rows_, kMaxLanes, zeros_);
    padding_.bytes = zeros_;
  }

  void Advance(const Kernel& kernel, size_t blocks, const SharedBlock* shared = nullptr) {
    kernel.run({chains_, construction_.chain_size, chains_, rows_, blocks, construction_.block_size,
                shared, counters_, counters_});
  }

  void FinishOneBlockMessages(const Kernel& kernel, size_t groups) {
    if (kernel.run_packed != nullptr) {
      return kernel.run_packed(
          {zeros_, zeros_, construction_.block_size, groups, &padding_, chains_});
    }
    for (; groups > 0; groups--) {
      kernel.run(
          {zeros_, 0, chains_, rows_, 1, construction_.block_size, &padding_, nullptr, nullptr});
    }
  }

  // With its padding, this is `blocks` blocks.
  Span Message(size_t blocks) const {
    return {zeros_, (blocks - 1) * construction_.block_size + 1};
  }

 private:
  alignas(64) const uint8_t zeros_[kNarrowSampleBlocks * kMaxBlockSize] = {};
  alignas(64) uint8_t chains_[kMaxLanes * kMaxChainSize] = {};
  const uint64_t counters_[kMaxLanes] = {};
  const uint8_t* rows_[kMaxLanes];
  SharedBlock padding_{};
  const Construction& construction_;
};

}  // namespace

double MeasureCosts(const Algorithm& algorithm, std::vector<Candidate>& candidates,
                    const std::function<void(Span)>& host_hash) {
  Workload work(*algorithm.construction);
  const bool shares_padding = algorithm.construction->shares_padding;
  double host_cost = host_hash ? kUnmeasured : 0;
  for (Candidate& c : candidates) c.cost = c.packed_cost = kUnmeasured;
  // Taking turns spreads a slow spell, such as a vector unit's waking up, over all candidates.
  for (int sample = 0; sample < kSamples; sample++) {
    for (Candidate& c : candidates) {
      const size_t blocks = c.kernel.lanes <= 4 ? kNarrowSampleBlocks : kWideSampleBlocks;
      const size_t groups = blocks / 3;
      // Brings the code back into the caches.
      if (shares_padding) work.FinishOneBlockMessages(c.kernel, 1);
      work.Advance(c.kernel, 1);
      if (shares_padding) {
        Sample(c.packed_cost, groups, [&] { work.FinishOneBlockMessages(c.kernel, groups); });
      }
      Sample(c.cost, blocks, [&] { work.Advance(c.kernel, blocks); });
      if (!shares_padding) c.packed_cost = c.cost;
    }
    if (host_hash) {
      host_hash(work.Message(1));
      Sample(host_cost, kNarrowSampleBlocks, [&] { host_hash(work.Message(kNarrowSampleBlocks)); });
    }
  }
  const auto unseen = [](const Candidate& c) { return c.cost <= 0 || c.packed_cost <= 0; };
  if (std::none_of(candidates.begin(), candidates.end(), unseen)) return host_cost;
  // A clock too coarse to tell them apart: assume that a kernel pays only when it is over half
  // full, and that the host is a little faster than our one lane.
  for (Candidate& c : candidates) c.cost = c.packed_cost = 1.0 + c.kernel.lanes;
  return host_hash ? 1.9 : 0;
}

}  // namespace hashwright::lanes
