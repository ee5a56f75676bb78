// glibc 2.34 gave its thread and dl functions new versions, which the oldest systems that Node runs
// on lack. The old versions are the same functions, and every glibc has them.
#pragma once

#include <cstdlib>

#if defined(__GLIBC__) && defined(__x86_64__)
#define HASHWRIGHT_GLIBC_VERSION(function, on_x64) \
  __asm__(".symver " #function "," #function "@GLIBC_" on_x64)
#elif defined(__GLIBC__) && defined(__aarch64__)
#define HASHWRIGHT_GLIBC_VERSION(function, on_x64) \
  __asm__(".symver " #function "," #function "@GLIBC_2.17")
#else
#define HASHWRIGHT_GLIBC_VERSION(function, on_x64) static_assert(true)
#endif
