// What a kernel goes through before its first use: a check against EVP, and a timing.
#pragma once

#include <vector>

#include "lanes/plan.h"

namespace hashwright::lanes {

// Bytes with no pattern, the same every time.
std::vector<uint8_t> Noise(size_t size);

// Removes those that disagree with EVP in any lane, and all of them if EVP refuses the algorithm.
void DropIncorrect(const Algorithm& algorithm, std::vector<Candidate>& candidates);

// Sets each one's cost. The best kernel differs between CPUs that have the same features.
void MeasureCosts(std::vector<Candidate>& candidates);

}  // namespace hashwright::lanes
