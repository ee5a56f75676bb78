#include <windows.h>

#include "os/host.h"

namespace hashwright::os {

// The program's own exports, whatever its file is called.
void* FindHostFunction(const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), name));
}

}  // namespace hashwright::os
