// The functions of the program that loaded the addon, found at run time.
#pragma once

namespace hashwright::os {

// Null unless the host has it in itself, or in a library that it was linked with. A library that
// merely got loaded into the process does not count.
void* FindHostFunction(const char* name);

}  // namespace hashwright::os
