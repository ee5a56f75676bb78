// Commands that show how kernels are picked.
#include <array>
#include <utility>

#include "commands.h"
#include "lanes/catalog.h"
#include "lanes/padding.h"
#include "lanes/trial.h"

namespace driver {
namespace {

using kernels::Kernel;
using kernels::kMaxLanes;
using kernels::Pass;

std::vector<Candidate> Available(const Algorithm& algorithm) {
  std::vector<Candidate> candidates;
  for (const KernelSet& set : KernelSets()) {
    if (set.family != algorithm.family || !CpuHas(set.needs)) continue;
    for (const Kernel* kernel = set.kernels; kernel->lanes != 0; kernel++) {
      candidates.push_back({{*kernel, nullptr}, NameOf(set, *kernel), false, 0, 0});
    }
  }
  return candidates;
}

std::string Names(const std::vector<Candidate>& candidates) {
  std::string names;
  for (const Candidate& candidate : candidates) names += candidate.name + " ";
  return names;
}

Kernel sound;

void WrongInLastLane(const Pass& pass) {
  sound.run(pass);
  pass.to[sound.lanes - 1].words32[1] ^= 1;
}

void SwapsLanes(const Pass& pass) {
  sound.run(pass);
  std::swap(pass.to[0], pass.to[1]);
}

void WrongAfterOneBlock(const Pass& pass) {
  sound.run(pass);
  if (pass.blocks > 1) pass.to[0].words32[1] ^= 1;
}

void WrongOnSharedBlock(const Pass& pass) {
  sound.run(pass);
  if (pass.shared_block != nullptr) pass.to[0].words32[1] ^= 1;
}

std::array<size_t, kMaxLanes + 1> block_costs;
size_t total_cost;

template <size_t Lanes>
void Charge(const Pass& pass) {
  total_cost += block_costs[Lanes] * pass.blocks;
}

template <size_t... Lanes>
Kernel MadeUpKernel(size_t lanes, std::index_sequence<Lanes...>) {
  return std::array{Kernel{Lanes, Charge<Lanes>}...}.at(lanes);
}

}  // namespace

std::string Kernels(std::istream& arguments) { return Names(Available(NextAlgorithm(arguments))); }

std::string Survivors(std::istream& arguments) {
  const Algorithm& algorithm = NextAlgorithm(arguments);
  sound = Available(algorithm).back().gear.kernel;
  std::vector<Candidate> candidates;
  for (const auto run :
       {WrongInLastLane, SwapsLanes, sound.run, WrongAfterOneBlock, WrongOnSharedBlock}) {
    candidates.push_back(
        {{{sound.lanes, run}, nullptr}, run == sound.run ? "sound" : "damaged", false, 0, 0});
  }
  const auto writes_nothing = [](const kernels::PackedPass&) {};
  candidates.push_back(
      {{{sound.lanes, sound.run, writes_nothing}, nullptr}, "damaged", false, 0, 0});
  DropIncorrect(algorithm, candidates);
  return Names(candidates);
}

std::string Simulate(std::istream& arguments) {
  std::vector<Candidate> candidates(Next<size_t>(arguments));
  for (Candidate& candidate : candidates) {
    const auto lanes = Next<size_t>(arguments);
    candidate.gear.kernel = MadeUpKernel(lanes, std::make_index_sequence<kMaxLanes + 1>{});
    candidate.cost = candidate.packed_cost = block_costs[lanes] = Next<size_t>(arguments);
  }
  static const std::vector<uint8_t> data(1 << 20);
  uint8_t digest[16];
  std::vector<Task> tasks;
  for (const size_t size : Sizes(arguments))
    tasks.push_back({&data.at(size) - size, size, nullptr, nullptr, digest});
  total_cost = 0;
  Run(ChooseGears(*FindAlgorithm("md5"), candidates), tasks.data(), tasks.size());
  return std::to_string(total_cost);
}

}  // namespace driver
