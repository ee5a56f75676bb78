// x86's intrinsics. So that the AVX-512 kernels can be tested on any x86 CPU, their files can be
// built with HASHWRIGHT_SIMDE, which implements the same intrinsics with narrower instructions.
#pragma once

#if defined(HASHWRIGHT_SIMDE)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>
#include <simde/x86/sse4.2.h>
#elif defined(__GNUC__) && !defined(__clang__)
// GCC 12 warns of the operands that its own header leaves undefined on purpose.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#else
#include <immintrin.h>
#endif
