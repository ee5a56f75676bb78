// Makes a kernel of `Count` units that take turns, so that one works while another waits for a
// result. A unit is one algorithm on one kind of register. It has:
//
//   kLanes
//   Feed<Count>                                    one of those in feed.h
//   Read(from, stride), Write(to), Add(other)      its chaining values
//   Compress(units, feed)                          the rounds, on a block of each lane
//   CompressShared(units, schedule)                the rounds, on one block for all
#pragma once

#include "kernels/compiler.h"
#include "kernels/kernel.h"

namespace hashwright::kernels {
namespace {

template <typename Unit, size_t Count>
void RunLockstep(const Pass& pass) {
#if defined(__GNUC__) && defined(__SHA__) && defined(__AVX__)
  // Intel's CPUs stall on each SHA instruction while an earlier caller's 256-bit values linger.
  __builtin_ia32_vzeroupper();
#endif
  Unit units[Count], before[Count];
  const auto each = [](auto body) HASHWRIGHT_LAMBDA { Unroll<Count>(body); };
  const auto save = [&](size_t u) HASHWRIGHT_LAMBDA { before[u] = units[u]; };
  const auto add = [&](size_t u) HASHWRIGHT_LAMBDA { units[u].Add(before[u]); };

  each([&](size_t u) HASHWRIGHT_LAMBDA {
    units[u].Read(pass.from + u * Unit::kLanes * pass.from_stride, pass.from_stride);
  });
  if (pass.blocks > 0) {
    using Feed = typename Unit::template Feed<Count>;
    typename Feed::Storage storage;
    Feed feed(pass.rows, storage);
    for (size_t left = pass.blocks; left > 0; left--) {
      feed.Advance(left > 1);
      each(save);
      Unit::Compress(units, feed);
      each(add);
    }
  }
  if (pass.shared_block != nullptr) {
    each(save);
    Unit::CompressShared(units, *pass.shared_block);
    each(add);
  }
  each([&](size_t u) HASHWRIGHT_LAMBDA { units[u].Write(pass.to + u * Unit::kLanes); });
}

template <typename Unit, size_t Count>
constexpr Kernel kLockstep = {Unit::kLanes* Count, RunLockstep<Unit, Count>};

}  // namespace
}  // namespace hashwright::kernels
