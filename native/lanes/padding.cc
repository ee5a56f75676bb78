#include "lanes/padding.h"

#include "kernels/sha1.h"
#include "kernels/sha2.h"
#include "kernels/vector_scalar.h"

namespace hashwright::lanes {
namespace {

using namespace kernels;

template <typename Unit, typename Word, typename Constant>
void ExpandSha(const uint8_t* block, size_t rounds, Word* schedule, Constant constant) {
  Scalar<Word> words[16];
  for (size_t i = 0; i < 16; i++)
    words[i] = Scalar<Word>::Load(block + i * sizeof(Word)).SwapBytes();
  for (size_t first = 0; first < rounds; first += 16) {
    Unroll<16>([&](size_t i) {
      if (first > 0) Unit::Extend(words, i);
      schedule[first + i] = words[i].bits + constant(first + i);
    });
  }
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
      return ExpandSha<Sha1<Scalar<uint32_t>>>(block, 80, schedule.words32,
                                               [](size_t i) { return kSha1Constants[i / 20]; });
    case Family::kSha256:
      return ExpandSha<Sha2<Scalar<uint32_t>>>(block, 64, schedule.words32,
                                               [](size_t i) { return kSha256Constants[i]; });
    case Family::kSha512:
      return ExpandSha<Sha2<Scalar<uint64_t>>>(block, 80, schedule.words64,
                                               [](size_t i) { return kSha512Constants[i]; });
  }
}

}  // namespace hashwright::lanes
