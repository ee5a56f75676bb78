#include "lanes/plan.h"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <utility>

#include "lanes/candidates.h"

namespace hashwright::lanes {
namespace {

// The value of HASHWRIGHT_KERNEL that leaves every hash to the host.
constexpr std::string_view kNoKernel = "evp";

// A wider kernel must win by this much, as it needs more messages at hand and more cache.
constexpr double kWiderMargin = 1.05;
// Among a set's kernels of a few lanes, a tie goes to the wider. They tie while the core's other
// hardware thread is busy, and the wider is well ahead once it is not.
constexpr double kFewLanesMargin = 0.98;
constexpr size_t kFewLanes = 4;
// Lanes must beat one stream by this much, which covers an error in the timing.
constexpr double kLanesMargin = 1.08;
// A vector unit that has just woken runs slowly for a while, so portable C must win clearly.
constexpr double kPortableHostMargin = 1.25;

template <typename Predicate>
void KeepIf(std::vector<Candidate>& candidates, Predicate keep) {
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), std::not_fn(keep)),
                   candidates.end());
}

// A forced kernel runs alone. A forced set may still step down to the host's kernel, or else to the
// portable one: whichever comes first.
void ApplyForcedKernel(std::vector<Candidate>& candidates) {
  const auto is_named = [](const Candidate& c) { return c.name == ForcedKernel(); };
  for (Candidate& c : candidates) c.forced = is_named(c) || c.set == ForcedKernel();
  if (std::any_of(candidates.begin(), candidates.end(), is_named)) {
    KeepIf(candidates, is_named);
  } else if (std::any_of(candidates.begin(), candidates.end(), [](auto& c) { return c.forced; })) {
    KeepIf(candidates, [first = candidates.front().name](const Candidate& c) {
      return c.forced || c.name == first;
    });
  }
}

// The candidate for full lanes.
const Candidate& Fastest(const std::vector<Candidate>& candidates, double Candidate::*cost) {
  const Candidate* best = &candidates.front();
  for (const Candidate& next : candidates) {
    const double gain = (best->*cost / best->kernel.lanes) / (next.*cost / next.kernel.lanes);
    const bool is_few = cost == &Candidate::cost && next.set == best->set &&
                        best->kernel.lanes > 1 && next.kernel.lanes <= kFewLanes;
    if (gain > (is_few ? kFewLanesMargin : kWiderMargin) || (next.forced && !best->forced))
      best = &next;
  }
  return *best;
}

// For each number of messages below the width, finds the cheapest way to split them among kernels,
// and its cost. One stream for each is among the ways, so no choice is slower than that.
void ChooseNarrower(const std::vector<Candidate>& candidates, Plan& plan, double* totals) {
  for (size_t count = 1; count < plan.width; count++) {
    totals[count] = std::numeric_limits<double>::max();
    for (const Candidate& candidate : candidates) {
      const size_t lanes = candidate.kernel.lanes;
      if (lanes > plan.width) break;
      const double total = candidate.cost + totals[count - std::min(count, lanes)];
      // The same split in another order ties. Its widest part goes first, with the longest
      // messages.
      const bool wider = lanes > plan.by_count[count].lanes;
      if (total * (wider ? 0.999 : kWiderMargin) < totals[count]) {
        totals[count] = total;
        plan.by_count[count] = candidate.kernel;
      }
    }
  }
}

IterateOne IterateOneOf(const Algorithm& algorithm, const Kernel& kernel) {
  return algorithm.digest_size == algorithm.construction->chain_size ? kernel.iterate_one : nullptr;
}

// Apart from Compress, whose usual path then needs no large frame.
void CompressInFirstLane(const Kernel& kernel, Pass pass, size_t chain_size) {
  alignas(64) uint8_t chains[kMaxLanes * kMaxChainSize];
  const uint8_t* rows[kMaxLanes];
  uint64_t counters[kMaxLanes], flags[kMaxLanes];
  std::fill_n(rows, kernel.lanes, *std::exchange(pass.rows, rows));
  std::fill_n(counters, kernel.lanes, *std::exchange(pass.counters, counters));
  std::fill_n(flags, kernel.lanes, *std::exchange(pass.flags, flags));
  uint8_t* const chain = std::exchange(pass.to, chains);
  kernel.run(pass);
  std::memcpy(chain, chains, chain_size);
}

}  // namespace

std::vector<Candidate> FindCandidates(const Algorithm& algorithm) {
  std::vector<Candidate> candidates;
  for (const KernelSet* set = algorithm.kernel_sets; set->name != nullptr; set++) {
    if (!simd::CpuHas(set->needs)) continue;
    for (const Kernel* kernel = set->kernels; kernel->lanes != 0; kernel++) {
      const auto wider = std::find_if(candidates.begin(), candidates.end(), [&](const auto& other) {
        return other.kernel.lanes > kernel->lanes;
      });
      const std::string suffix = algorithm.Is(kRanked) ? "" : "-x" + std::to_string(kernel->lanes);
      candidates.insert(wider, {*kernel, set->name, set->name + suffix});
    }
  }
  return candidates;
}

Plan SingleKernelPlan(const Algorithm& algorithm, const Kernel& kernel, std::string name) {
  Plan plan{&algorithm, std::move(name), kernel.lanes, 1, {}, kernel};
  std::fill_n(plan.by_count + 1, plan.width, kernel);
  plan.iterate_one = IterateOneOf(algorithm, kernel);
  return plan;
}

Plan ChooseKernels(const Algorithm& algorithm, std::vector<Candidate> candidates,
                   double host_cost) {
  for (Candidate& candidate : candidates) {
    if (candidate.kernel.lanes > 1) candidate.cost *= kLanesMargin;
  }
  const Candidate& fastest = Fastest(candidates, &Candidate::cost);
  Plan plan = SingleKernelPlan(algorithm, fastest.kernel, fastest.name);
  plan.packed = Fastest(candidates, &Candidate::packed_cost).kernel;
  for (const Candidate& candidate : candidates) {
    if (!plan.iterate_one) plan.iterate_one = IterateOneOf(algorithm, candidate.kernel);
  }
  double totals[kMaxLanes + 1] = {};
  totals[plan.width] = fastest.cost;
  ChooseNarrower(candidates, plan, totals);
  if (host_cost == 0 || fastest.forced) return plan;
  const auto host_wins = [&](size_t count) {
    const bool is_vector = plan.by_count[count].run != algorithm.kernel_sets->kernels[0].run;
    const double margin = algorithm.Is(kSlowInOpenSsl) && is_vector ? kPortableHostMargin : 1;
    return totals[count] > count * host_cost * margin;
  };
  while (plan.min_count <= plan.width && host_wins(plan.min_count)) plan.min_count++;
  return plan;
}

std::optional<Plan> MakePlan(const Algorithm& algorithm, const HostCode& host) {
  if (IsTurnedOff(algorithm)) return std::nullopt;
  std::vector<Candidate> candidates = FindCandidates(algorithm);
  if (host.kernel) candidates.insert(candidates.begin(), {*host.kernel, "host", "openssl"});
  ApplyForcedKernel(candidates);
  DropIncorrect(algorithm, candidates);
  if (candidates.empty()) return std::nullopt;
  if (candidates.size() == 1 ? candidates.front().forced || !host.hash : algorithm.Is(kRanked)) {
    return SingleKernelPlan(algorithm, candidates.back().kernel, candidates.back().name);
  }
  const double host_cost = MeasureCosts(algorithm, candidates, host.kernel ? nullptr : host.hash);
  Plan plan = ChooseKernels(algorithm, std::move(candidates), host_cost);
  if (plan.min_count > plan.width) return std::nullopt;
  return plan;
}

std::optional<Plan> MakeHostPlan(const Algorithm& algorithm, const Kernel& kernel) {
  std::vector<Candidate> candidates{{kernel, "host", "openssl"}};
  DropIncorrect(algorithm, candidates);
  if (candidates.empty()) return std::nullopt;
  return SingleKernelPlan(algorithm, kernel, candidates.front().name);
}

void Compress(const Plan& plan, uint8_t* chain, const uint8_t* data, size_t blocks,
              uint64_t counter, uint64_t flags) {
  const Construction& construction = *plan.algorithm->construction;
  const Kernel& kernel = plan.by_count[1];
  const Pass pass{chain,   0,        chain, &data, blocks, construction.block_size,
                  nullptr, &counter, &flags};
  if (kernel.lanes == 1) return kernel.run(pass);
  CompressInFirstLane(kernel, pass, construction.chain_size);
}

std::string_view ForcedKernel() {
  // Never freed: other threads may still be hashing while the process exits.
  static const std::string* const forced = [] {
    const char* value = std::getenv("HASHWRIGHT_KERNEL");
    return new std::string(value == nullptr ? "" : value);
  }();
  return *forced;
}

bool IsTurnedOff(const Algorithm& algorithm) {
  return ForcedKernel() == kNoKernel && !algorithm.Is(kChecksum) && !algorithm.Is(kNotInOpenSsl);
}

std::string ForcedKernelError(const std::vector<const Algorithm*>& algorithms) {
  if (ForcedKernel().empty()) return "";
  std::vector<std::string> names{std::string(kNoKernel)};
  const auto add = [&](const std::string& name) {
    if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
  };
  for (const Algorithm* algorithm : algorithms) {
    for (const Candidate& candidate : FindCandidates(*algorithm)) {
      add(candidate.set);
      add(candidate.name);
    }
  }
  if (std::find(names.begin(), names.end(), ForcedKernel()) != names.end()) return "";
  std::string message = "HASHWRIGHT_KERNEL names no kernel that this CPU runs; unset it, or use";
  for (const std::string& name : names) message += (&name == &names[0] ? " one of: " : ", ") + name;
  return message;
}

}  // namespace hashwright::lanes
