// What a kernel goes through before its first use: a check against EVP, and a timing.
#pragma once

#include <string>
#include <vector>

#include "lanes/plan.h"

namespace hashwright::lanes {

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

// Bytes with no pattern, the same every time.
std::vector<uint8_t> Noise(size_t size);

// Removes those that disagree with EVP in any lane, and all of them if EVP refuses the algorithm.
void DropIncorrect(const Algorithm& algorithm, std::vector<Candidate>& candidates);

// Sets each one's cost. The best kernel differs between CPUs that have the same features.
void MeasureCosts(std::vector<Candidate>& candidates);

}  // namespace hashwright::lanes
