// Makes a kernel of `Count` units that take turns, so that one works while another waits for a
// result. A unit is one algorithm on one kind of register. It has:
//
//   kLanes, kChainSize
//   Feed<Count>                                    one of those in feed.h
//   Read(from, stride), Write(to), Add(other)      its chaining values
//   Compress(units, feed)                          the rounds, on a block of each lane
//   CompressShared(units, shared)                  the rounds, on one block for all
#pragma once

#include "lanes/kernel.h"
#include "simd/compiler.h"

namespace hashwright::lanes {

using namespace simd;

namespace {

HASHWRIGHT_INLINE void ClearWideRegisters() {
#if defined(__GNUC__) && defined(__SHA__) && defined(__AVX__)
  // Intel's CPUs stall on each SHA instruction while an earlier caller's 256-bit values linger.
  __builtin_ia32_vzeroupper();
#endif
}

template <typename Unit, size_t Count>
HASHWRIGHT_INLINE void Absorb(Unit (&units)[Count], const uint8_t* const* rows, size_t blocks,
                              const SharedBlock* shared_block) {
  Unit before[Count];
  const auto save = [&](size_t u) HASHWRIGHT_LAMBDA { before[u] = units[u]; };
  const auto add = [&](size_t u) HASHWRIGHT_LAMBDA { units[u].Add(before[u]); };
  if (blocks > 0) {
    using Feed = typename Unit::template Feed<Count>;
    typename Feed::Storage storage;
    Feed feed(rows, storage);
    for (; blocks > 0; blocks--) {
      feed.Advance(blocks > 1);
      Unroll<Count>(save);
      Unit::Compress(units, feed);
      Unroll<Count>(add);
    }
  }
  if (shared_block != nullptr) {
    Unroll<Count>(save);
    Unit::CompressShared(units, *shared_block);
    Unroll<Count>(add);
  }
}

template <typename Unit, size_t Count>
void RunLockstep(const Pass& pass) {
  ClearWideRegisters();
  Unit units[Count];
  Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
    units[u].Read(pass.from + u * Unit::kLanes * pass.from_stride, pass.from_stride);
  });
  Absorb(units, pass.rows, pass.blocks, pass.shared_block);
  Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
    units[u].Write(pass.to + u * Unit::kLanes * Unit::kChainSize);
  });
}

// For units of one lane that also have kDigestSize and WriteDigest(to).
template <typename Unit, size_t Count>
void RunPacked(const PackedPass& given) {
  ClearWideRegisters();
  PackedPass pass = given;
  Unit start;
  start.Read(pass.from, 0);
  for (; pass.groups > 0; pass.groups--) {
    Unit units[Count];
    const uint8_t* rows[Count];
    Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
      units[u] = start;
      rows[u] = pass.data + u * pass.size;
    });
    Absorb(units, rows, pass.size / Unit::kBlockSize, pass.padding);
    Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
      units[u].WriteDigest(pass.digests + u * Unit::kDigestSize);
    });
    pass.data += Count * pass.size;
    pass.digests += Count * Unit::kDigestSize;
  }
}

template <typename Unit, size_t Count>
constexpr Kernel kLockstep = {Unit::kLanes* Count, RunLockstep<Unit, Count>};

template <typename Unit, size_t Count>
constexpr Kernel kPackedLockstep = {Count, RunLockstep<Unit, Count>, RunPacked<Unit, Count>};

}  // namespace
}  // namespace hashwright::lanes
