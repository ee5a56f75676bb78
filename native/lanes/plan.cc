#include "lanes/plan.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "lanes/catalog.h"
#include "lanes/trial.h"

namespace hashwright::lanes {
namespace {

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

const Plan* MakePlan(const Algorithm& algorithm) {
  if (ForcedKernel() == kNoKernel) return nullptr;
  std::vector<Candidate> candidates = FindCandidates(algorithm);
  DropIncorrect(algorithm, candidates);
  if (candidates.empty()) return nullptr;
  // Without a single stream to step down to, a long message would crawl along in one lane.
  if (candidates.front().gear.kernel.lanes > 1 && !candidates.front().forced) return nullptr;
  MeasureCosts(candidates);
  return new Plan(ChooseGears(algorithm, std::move(candidates)));
}

template <size_t I>
const Plan* PlanAt() {
  static const Plan* const plan = MakePlan(kAlgorithms[I]);
  return plan;
}

template <size_t... I>
const Plan* PlanFor(const Algorithm& algorithm, std::index_sequence<I...>) {
  static constexpr const Plan* (*kGetters[])() = {PlanAt<I>...};
  return kGetters[&algorithm - kAlgorithms]();
}

}  // namespace

const Plan* FindPlan(std::string_view algorithm) {
  const Algorithm* found = FindAlgorithm(algorithm);
  return found ? PlanFor(*found, std::make_index_sequence<std::size(kAlgorithms)>{}) : nullptr;
}

size_t Width(const Plan& plan) { return plan.width; }

const char* KernelName(const Plan& plan) { return plan.name.c_str(); }

}  // namespace hashwright::lanes
