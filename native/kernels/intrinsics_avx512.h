// AVX-512's intrinsics. So that its kernels can be tested on any x86 CPU, HASHWRIGHT_EMULATE_AVX512
// takes them from SIMDe instead, which implements them with narrower instructions.
#pragma once

#if defined(HASHWRIGHT_EMULATE_AVX512)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>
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
