// Each command reads its arguments from one line of input, and answers with one line.
#pragma once

#include <istream>
#include <iterator>
#include <string>
#include <vector>

#include "algorithms/algorithms.h"
#include "lanes/candidates.h"

namespace driver {

using namespace hashwright;
using namespace hashwright::lanes;

template <typename T>
T Next(std::istream& arguments) {
  T value{};
  arguments >> value;
  return value;
}

inline const Algorithm& NextAlgorithm(std::istream& arguments) {
  return *algorithms::Find(Next<std::string>(arguments));
}

inline std::vector<size_t> Sizes(std::istream& arguments) {
  return {std::istream_iterator<size_t>(arguments), {}};
}

// In these, PLAN is an algorithm, the size of its digests, and a kernel's name or `auto`. Message i
// has the tests' pattern, shifted by i.

// PLAN SIZE...: the digests.
std::string Whole(std::istream& arguments);
// The same, side by side in pieces of many sizes.
std::string Pieces(std::istream& arguments);
// PLAN SIZE...: the digest after each of these pieces of one message.
std::string Single(std::istream& arguments);
// PLAN PREFIX SIZE COUNT: the digests of packed messages that follow a common prefix.
std::string Equal(std::istream& arguments);
// PLAN SIZE LENGTH...: the digests of messages of one size, each counted from a length of whole
// blocks, as if that many bytes had left the chain as it was. Only where the construction counts.
std::string Late(std::istream& arguments);
// PLAN ITERATIONS COUNT: PBKDF2's first block, with no salt, for passwords of 16 bytes.
std::string Iterated(std::istream& arguments);
// PLAN SIZE...: for a tree, the digests of messages whose branches are hashed last to first.
std::string InBranches(std::istream& arguments);
// PLAN OFFSET SIZE: for a tree, the value of a subtree that begins at this offset.
std::string SubtreeValue(std::istream& arguments);
// HEX AT_END AVERAGE: `vector` or `portable`, and then the cuts that FastCDC finds in these bytes.
std::string Cuts(std::istream& arguments);

// ALGORITHM: the kernels that this CPU runs.
std::string Kernels(std::istream& arguments);
// ALGORITHM: which of a sound kernel and several damaged ones pass the self-check.
std::string Survivors(std::istream& arguments);
// ALGORITHM: whether it gets a plan when its known answer is wrong.
std::string WrongAnswer(std::istream& arguments);
// KERNELS (LANES COST)... HOST: the fewest messages for which made-up kernels beat the host's cost.
std::string MinCount(std::istream& arguments);
// KERNELS (LANES COST)... SIZE...: the cost of a batch on made-up kernels.
std::string Simulate(std::istream& arguments);

}  // namespace driver
