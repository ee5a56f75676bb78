// The kernels of each file, narrowest first. An entry with no lanes ends a list.
#pragma once

#include "kernels/kernel.h"

namespace hashwright::kernels {

extern const Kernel kSha256ShaNi[];

}  // namespace hashwright::kernels
