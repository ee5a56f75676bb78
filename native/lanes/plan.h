// The lanes hash several messages side by side on one core, with any block function.
//
// The engine makes one plan for each algorithm at its first use, and keeps it for good. A plan
// never changes, so any thread may call the functions here with it. They run on the calling thread,
// and keep nothing: the caller owns every task, state and buffer.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lanes/algorithm.h"

namespace hashwright::lanes {

// Which kernel runs, for each number of messages at hand.
struct Plan {
  const Algorithm* algorithm;
  // The widest kernel's name, and how many messages keep it full.
  std::string name;
  size_t width;
  // With fewer messages than this, the host's own code is faster.
  size_t min_count;
  // From 1 to `width`. A kernel with fewer lanes takes the first of the messages.
  Kernel by_count[kMaxLanes + 1];
  // For many messages of a few whole blocks. Their shared block is half the work or so, and needs
  // no schedule, which can favour another kernel.
  Kernel packed;
  // From whichever kernel has one that suits the algorithm.
  IterateOne iterate_one = nullptr;
};

// What the host has for an algorithm. Either may be missing.
struct HostCode {
  // Its block function, which then competes with our kernels.
  std::optional<Kernel> kernel;
  // Hashes a whole message. It is only timed, to find `min_count`.
  std::function<void(Span)> hash;
};

// Tests and times the kernels that this CPU runs. Empty if the portable code fails its known
// answer, if the host's code is always faster, or if HASHWRIGHT_KERNEL turns the lanes off.
std::optional<Plan> MakePlan(const Algorithm& algorithm, const HostCode& host);

// Only tests the host's block function, which takes microseconds. Empty if it is wrong.
std::optional<Plan> MakeHostPlan(const Algorithm& algorithm, const Kernel& kernel);

// A plan that runs everything on one kernel.
Plan SingleKernelPlan(const Algorithm& algorithm, const Kernel& kernel, std::string name = "");

// Runs independent tasks of any sizes, never slower than one after the other would be.
inline void Run(const Plan& plan, const Task* tasks, size_t count, size_t digest_size) {
  plan.algorithm->construction->run(plan, tasks, count, digest_size);
}

// Finishes `count` messages of `size` bytes each that lie back to back, all continuing `from` (null
// for none), and writes their digests back to back.
inline void RunEqual(const Plan& plan, const State* from, const uint8_t* data, size_t size,
                     size_t count, uint8_t* digests, size_t digest_size) {
  plan.algorithm->construction->run_equal(plan, from, data, size, count, digests, digest_size);
}

// Takes each item through so many more iterations. Only where the construction has `iterate`.
inline void Iterate(const Plan& plan, Iteration* const* items, size_t count, uint32_t rounds) {
  plan.algorithm->construction->iterate(plan, items, count, rounds);
}

inline State Start(const Algorithm& algorithm) { return {algorithm.initial, 0, {}, {}}; }

// Applies to a state at its start, and lasts through Finish. False if the algorithm does not take
// it.
inline bool SetParameter(const Plan& plan, State& state, Parameter parameter) {
  const auto set = plan.algorithm->construction->set_parameter;
  return set != nullptr && set(plan, state, parameter);
}

// These two work on one message.
inline void Update(const Plan& plan, State& state, Span data) {
  plan.algorithm->construction->update(plan, state, data);
}

// Leaves the state at the start of another message, with nothing left of this one.
inline void Finish(const Plan& plan, State& state, uint8_t* digest, size_t digest_size) {
  plan.algorithm->construction->finish(plan, state, digest, digest_size);
}

// In a tree, the kBranchSize bytes at any multiple of that size, except the first, can be hashed
// before those in front of them. A branch is a state for them, which only Update or Run may
// advance.
constexpr size_t kBranchSize = 128 << 10;

inline bool IsTree(const Algorithm& algorithm) { return algorithm.construction->branch != nullptr; }

// Takes nothing from `whole` but its parameter. The branch then needs no more memory.
inline State Branch(const Plan& plan, const State& whole, uint64_t offset) {
  return plan.algorithm->construction->branch(whole, offset);
}

// Adds a branch's bytes, however few it has had, to a state that ends where the branch begins. Does
// nothing to any other, as when a file has ended early.
inline void Join(const Plan& plan, State& whole, const State& branch) {
  plan.algorithm->construction->join(plan, whole, branch);
}

// Advances one chain by whole blocks.
void Compress(const Plan& plan, uint8_t* chain, const uint8_t* data, size_t blocks,
              uint64_t counter = 0, uint64_t flags = 0);

// Whether HASHWRIGHT_KERNEL leaves the algorithm to the host.
bool IsTurnedOff(const Algorithm& algorithm);

// Why HASHWRIGHT_KERNEL cannot be honoured; empty if it can, or is unset.
std::string ForcedKernelError(const std::vector<const Algorithm*>& algorithms);

// HASHWRIGHT_KERNEL as it was at the first call; empty if unset.
std::string_view ForcedKernel();

}  // namespace hashwright::lanes
