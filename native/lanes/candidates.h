// The steps by which MakePlan gets from an algorithm's kernels to its plan.
#pragma once

#include <string>
#include <vector>

#include "lanes/plan.h"

namespace hashwright::lanes {

struct Candidate {
  Kernel kernel;
  // Such as "avx2", and "avx2-x8".
  std::string set;
  std::string name;
  // Named by HASHWRIGHT_KERNEL.
  bool forced = false;
  // Nanoseconds to advance every lane by one block.
  double cost = 0;
  // And to finish messages of one block.
  double packed_cost = 0;
};

// Expanding a shared block costs about as much as it saves on this many messages.
constexpr size_t kMinSharedCount = 12;

// The kernels that this CPU runs, narrowest first.
std::vector<Candidate> FindCandidates(const Algorithm& algorithm);

// Removes those that disagree with the portable code in any lane, and all of them if that code does
// not give the known answer.
void DropIncorrect(const Algorithm& algorithm, std::vector<Candidate>& candidates);

// Sets each one's cost, since the best kernel differs between CPUs that have the same features.
// Returns what a block costs in `host_hash`, or 0 without one.
double MeasureCosts(const Algorithm& algorithm, std::vector<Candidate>& candidates,
                    const std::function<void(Span)>& host_hash);

// The quickest plan for these candidates, which come narrowest first. Its `min_count` passes its
// width if a `host_cost` other than 0 always wins.
Plan ChooseKernels(const Algorithm& algorithm, std::vector<Candidate> candidates, double host_cost);

}  // namespace hashwright::lanes
