// Turns the kernels' costs into a plan.
#include <algorithm>
#include <limits>

#include "lanes/padding.h"
#include "lanes/plan.h"

namespace hashwright::lanes {
namespace {

// A wider kernel must win by this much, as it needs more messages at hand and more cache.
constexpr double kWiderMargin = 1.05;
// Lanes must beat one stream by this much, which covers an error in the timing.
constexpr double kLanesMargin = 1.08;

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

}  // namespace

Plan SingleGearPlan(const Algorithm& algorithm, const Gear& gear, const std::string& name) {
  Plan plan{&algorithm, InitialState(algorithm), name, gear.kernel.lanes, {}, gear};
  std::fill_n(plan.gears + 1, plan.width, gear);
  return plan;
}

Plan ChooseGears(const Algorithm& algorithm, std::vector<Candidate> candidates) {
  for (Candidate& candidate : candidates) {
    if (candidate.gear.kernel.lanes > 1) candidate.cost *= kLanesMargin;
  }
  const Candidate& fastest = Fastest(candidates, &Candidate::cost);
  Plan plan = SingleGearPlan(algorithm, fastest.gear, fastest.name);
  plan.packed = Fastest(candidates, &Candidate::packed_cost).gear;
  ChooseLowerGears(candidates, plan);
  return plan;
}

}  // namespace hashwright::lanes
