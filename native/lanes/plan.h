// Which kernel runs, for each number of messages at hand.
#pragma once

#include <string>
#include <vector>

#include "evp/block_function.h"
#include "kernels/kernel.h"
#include "lanes/algorithms.h"
#include "lanes/lanes.h"

namespace hashwright::lanes {

// One of our kernels, or OpenSSL's single stream, which takes no shared block.
struct Gear {
  kernels::Kernel kernel;
  evp::BlockFunction openssl;

  // Advances each lane's state in place.
  void Compress(kernels::State* states, const uint8_t* const* rows, size_t blocks) const {
    if (openssl != nullptr) return openssl(states, rows[0], blocks);
    kernel.run({reinterpret_cast<uint8_t*>(states), sizeof *states, states, rows, blocks, nullptr});
  }
};

struct Plan {
  const Algorithm* algorithm;
  kernels::State initial;
  std::string name;
  size_t width;
  // By the number of messages, from 1 to `width`. A gear with fewer lanes takes the first of them.
  Gear gears[kernels::kMaxLanes + 1];
  // For many messages of a few whole blocks. Their shared block is half the work or so, and needs
  // no schedule, which can favour another kernel.
  Gear packed;
};

struct Candidate {
  Gear gear;
  std::string name;
  // Named by HASHWRIGHT_KERNEL.
  bool forced;
  // Nanoseconds to advance every lane by one block.
  double cost;
  // And to finish messages of one block.
  double packed_cost;
};

// Expanding a shared block costs about as much as it saves on this many messages.
constexpr size_t kMinSharedCount = 12;

// A plan that runs everything on one gear.
Plan SingleGearPlan(const Algorithm& algorithm, const Gear& gear, const std::string& name);

// The quickest plan for these candidates, which come narrowest first.
Plan ChooseGears(const Algorithm& algorithm, std::vector<Candidate> candidates);

}  // namespace hashwright::lanes
