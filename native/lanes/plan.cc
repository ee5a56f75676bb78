#include "lanes/plan.h"

#include <algorithm>
#include <iterator>
#include <limits>
#include <utility>

#include "lanes/catalog.h"
#include "lanes/padding.h"
#include "lanes/trial.h"

namespace hashwright::lanes {
namespace {

// A wider kernel must win by this much, as it needs more messages at hand and more cache.
constexpr double kWiderMargin = 1.05;
// Lanes must beat one stream by this much, which covers an error in the timing.
constexpr double kLanesMargin = 1.08;

// Narrowest first.
std::vector<Candidate> FindCandidates(const Algorithm& algorithm) {
  std::vector<Candidate> candidates;
  if (const evp::BlockFunction openssl = evp::FindBlockFunction(algorithm.name)) {
    candidates.push_back({{{1, nullptr}, openssl}, "openssl", false, 0, 0});
  }
  for (const KernelSet& set : KernelSets()) {
    if (set.family != algorithm.family || !CpuHas(set.needs)) continue;
    for (const kernels::Kernel* kernel = set.kernels; kernel->lanes != 0; kernel++) {
      const std::string name = NameOf(set, *kernel);
      if (ForcedKernel() == name) return {{{*kernel, nullptr}, name, true, 0, 0}};
      const auto wider = std::find_if(candidates.begin(), candidates.end(), [&](const auto& other) {
        return other.gear.kernel.lanes > kernel->lanes;
      });
      candidates.insert(wider, {{*kernel, nullptr}, name, ForcedKernel() == set.name, 0, 0});
    }
  }
  if (std::any_of(candidates.begin(), candidates.end(), [](auto& c) { return c.forced; })) {
    const auto other = [](const Candidate& c) { return !c.forced && c.gear.openssl == nullptr; };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), other), candidates.end());
  }
  return candidates;
}

// The candidate for full lanes.
const Candidate& Fastest(const std::vector<Candidate>& candidates, double Candidate::*cost) {
  const Candidate* best = &candidates.front();
  for (const Candidate& next : candidates) {
    const double gain =
        (best->*cost / best->gear.kernel.lanes) / (next.*cost / next.gear.kernel.lanes);
    if (gain > kWiderMargin || (next.forced && !best->forced)) best = &next;
  }
  return *best;
}

// For each number of messages below the width, finds the cheapest way to split them among kernels.
// One stream for each is among the ways, so no choice is slower than that.
void ChooseLowerGears(const std::vector<Candidate>& candidates, Plan& plan) {
  double totals[kernels::kMaxLanes] = {};
  for (size_t count = 1; count < plan.width; count++) {
    totals[count] = std::numeric_limits<double>::max();
    for (const Candidate& candidate : candidates) {
      const size_t lanes = candidate.gear.kernel.lanes;
      if (lanes > plan.width) break;
      const double total = candidate.cost + totals[count - std::min(count, lanes)];
      // The same split in another order ties. Its widest part goes first, with the longest
      // messages.
      const bool wider = lanes > plan.gears[count].kernel.lanes;
      if (total * (wider ? 0.999 : kWiderMargin) < totals[count]) {
        totals[count] = total;
        plan.gears[count] = candidate.gear;
      }
    }
  }
}

const Plan* MakePlan(const Algorithm& algorithm) {
  if (ForcedKernel() == kNoKernel) return nullptr;
  std::vector<Candidate> candidates = FindCandidates(algorithm);
  DropIncorrect(algorithm, candidates);
  if (candidates.empty()) return nullptr;
  // Without a single stream to step down to, a long message would crawl along in one lane.
  if (candidates.front().gear.kernel.lanes > 1 && !candidates.front().forced) return nullptr;
  MeasureCosts(candidates);
  for (Candidate& candidate : candidates) {
    if (candidate.gear.kernel.lanes > 1) candidate.cost *= kLanesMargin;
  }
  const Candidate& fastest = Fastest(candidates, &Candidate::cost);
  auto* plan = new Plan(SingleGearPlan(algorithm, fastest.gear, fastest.name));
  ChooseLowerGears(candidates, *plan);
  plan->packed = Fastest(candidates, &Candidate::packed_cost).gear;
  return plan;
}

template <size_t I>
const Plan* PlanAt() {
  static const Plan* const plan = MakePlan(kAlgorithms[I]);
  return plan;
}

template <size_t... I>
const Plan* FindAmong(std::string_view name, std::index_sequence<I...>) {
  const Plan* plan = nullptr;
  static_cast<void>(((name == kAlgorithms[I].name && (plan = PlanAt<I>(), true)) || ...));
  return plan;
}

}  // namespace

Plan SingleGearPlan(const Algorithm& algorithm, const Gear& gear, const std::string& name) {
  Plan plan{&algorithm, InitialState(algorithm), name, gear.kernel.lanes, {}, gear};
  std::fill_n(plan.gears + 1, plan.width, gear);
  return plan;
}

const Plan* FindPlan(std::string_view algorithm) {
  return FindAmong(algorithm, std::make_index_sequence<std::size(kAlgorithms)>{});
}

size_t Width(const Plan& plan) { return plan.width; }

const char* KernelName(const Plan& plan) { return plan.name.c_str(); }

}  // namespace hashwright::lanes
