// Newer compilers' headers refer to these two symbols, which the oldest systems that Node runs on
// lack. Private definitions keep the addon loading there.
#include <new>

#if defined(__GLIBCXX__) && defined(__GLIBC__)

// Zero makes shared_ptr count atomically, which is always right.
extern "C" {
__attribute__((visibility("hidden"))) char __libc_single_threaded = 0;
}

// std::__throw_bad_array_new_length, by its mangled name: the headers declare it as exported.
extern "C" [[noreturn]] __attribute__((visibility("hidden"))) void
_ZSt28__throw_bad_array_new_lengthv() {
  throw std::bad_alloc();
}

#endif
