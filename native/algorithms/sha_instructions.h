// A unit for CPUs with SHA instructions, which do four rounds of one message at a time. `Core` has
// the chaining value, and:
//
//   kChainSize
//   kSteps                       rounds / 4
//   Words, LoadWords(bytes)      four words of a block
//   Extend(w0, w1, w2, w3)       the four words that follow these sixteen
//   Step(i, words)               four rounds
//   SharedStep(i, schedule)      one of the kSharedSteps parts of a shared block
#pragma once

#include "lanes/feed.h"
#include "lanes/lockstep.h"

namespace hashwright::algorithms {

using namespace lanes;

namespace {

template <typename Core>
struct ShaInstructions : Core {
  static constexpr size_t kLanes = 1;
  static constexpr size_t kBlockSize = 64;

  template <size_t Count>
  using Feed = DirectFeed<kBlockSize>;

  template <size_t Count>
  static HASHWRIGHT_INLINE void Compress(ShaInstructions (&units)[Count], Feed<Count>& feed) {
    typename Core::Words words[Count][4];
    Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
      Unroll<4>([&](size_t i)
                    HASHWRIGHT_LAMBDA { words[u][i] = Core::LoadWords(feed.Block(u) + 16 * i); });
    });
    Unroll<Core::kSteps>([&](auto i) HASHWRIGHT_LAMBDA {
      Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA {
        auto& w = words[u];
        units[u].Step(i, w[i % 4]);
        if (i + 4 < Core::kSteps) {
          w[i % 4] = Core::Extend(w[i % 4], w[(i + 1) % 4], w[(i + 2) % 4], w[(i + 3) % 4]);
        }
      });
    });
  }

  template <size_t Count>
  static HASHWRIGHT_INLINE void CompressShared(ShaInstructions (&units)[Count],
                                               const SharedBlock& schedule) {
    Unroll<Core::kSharedSteps>([&](auto i) HASHWRIGHT_LAMBDA {
      Unroll<Count>([&](size_t u) HASHWRIGHT_LAMBDA { units[u].SharedStep(i, schedule); });
    });
  }
};

}  // namespace
}  // namespace hashwright::algorithms
