#include "lanes/padding.h"

#include "kernels/sha1.h"
#include "kernels/sha2.h"
#include "kernels/vector_scalar.h"

namespace hashwright::lanes {
namespace {

using namespace kernels;

template <size_t Rounds, typename Word, typename Extend, typename Constant>
void ExpandSha(const uint8_t* block, Word* schedule, Extend extend, Constant constant) {
  Scalar<Word> words[Rounds];
  for (size_t i = 0; i < Rounds; i++) {
    words[i] =
        i < 16 ? Scalar<Word>::Load(block + i * sizeof(Word)).SwapBytes() : extend(words + i - 16);
    schedule[i] = words[i].bits + constant(i);
  }
}

template <typename Word>
void ExpandSha2(const uint8_t* block, Word* schedule) {
  using Unit = Sha2<Scalar<Word>>;
  ExpandSha<Unit::kRounds>(
      block, schedule, [](auto* w) { return Unit::Extend(w[0], w[1], w[9], w[14]); },
      [](size_t i) { return Unit::Constants()[i]; });
}

}  // namespace

State InitialState(const Algorithm& algorithm) {
  State state{};
  for (size_t i = 0; i < 8; i++) {
    if (algorithm.family == Family::kSha512) {
      state.words64[i] = algorithm.initial_words[i];
    } else {
      state.words32[i] = static_cast<uint32_t>(algorithm.initial_words[i]);
    }
  }
  return state;
}

void ExpandBlock(Family family, const uint8_t* block, Schedule& schedule) {
  switch (family) {
    case Family::kMd5:
      for (size_t i = 0; i < 64; i++) {
        schedule.words32[i] =
            Scalar<uint32_t>::Load(block + 4 * kMd5WordOrder[i]).bits + kMd5Constants[i];
      }
      return;
    case Family::kSha1:
      return ExpandSha<80>(
          block, schedule.words32,
          [](auto* w) { return Sha1<Scalar<uint32_t>>::Extend(w[0], w[2], w[8], w[13]); },
          [](size_t i) { return kSha1Constants[i / 20]; });
    case Family::kSha256:
      return ExpandSha2(block, schedule.words32);
    case Family::kSha512:
      return ExpandSha2(block, schedule.words64);
  }
}

}  // namespace hashwright::lanes
