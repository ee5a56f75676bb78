// The algorithms that the addon has code of its own for. Each folder here holds one, or a family:
//
//   description.cc   sizes, padding, initial chain, known answer, and the list of its kernels
//   kernels.h        the kernels' declarations, and the constants
//   rounds.h         the block function, written once over a vector type
//   scalar.cc        the portable kernel
//   avx2.cc, ...     the kernels of one instruction set, whose flags algorithms.cmake gives them
//
// All of it is constant data and pure functions, for any thread. The engine looks descriptions up
// here, and the lanes run them. Only fastcdc/ has no description, since it computes no digest.
#pragma once

#include <string_view>
#include <vector>

#include "lanes/algorithm.h"

namespace hashwright::algorithms {

std::vector<const lanes::Algorithm*> All();

// By canonical name, such as "sha512-256". Null for any other.
const lanes::Algorithm* Find(std::string_view name);

}  // namespace hashwright::algorithms
