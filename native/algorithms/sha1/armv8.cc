// SHA-1 on ARMv8's cryptographic extension.
#include <arm_neon.h>

#include <cstring>

#include "algorithms/sha1/kernels.h"
#include "algorithms/sha_instructions.h"

namespace hashwright::algorithms::sha1 {
namespace {

struct Core {
  using Words = uint32x4_t;
  static constexpr size_t kChainSize = 32;
  static constexpr size_t kSteps = 20, kSharedSteps = 20;

  uint32x4_t abcd;
  uint32_t e;

  HASHWRIGHT_INLINE void Read(const uint8_t* chain, size_t) {
    abcd = vreinterpretq_u32_u8(vld1q_u8(chain));
    std::memcpy(&e, chain + 16, sizeof e);
  }

  HASHWRIGHT_INLINE void Write(uint8_t* chain) const {
    vst1q_u8(chain, vreinterpretq_u8_u32(abcd));
    std::memcpy(chain + 16, &e, sizeof e);
  }

  HASHWRIGHT_INLINE void Add(const Core& other) {
    abcd = vaddq_u32(abcd, other.abcd);
    e += other.e;
  }

  static HASHWRIGHT_INLINE Words LoadWords(const uint8_t* bytes) {
    return vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(bytes)));
  }

  static HASHWRIGHT_INLINE Words Extend(Words w0, Words w1, Words w2, Words w3) {
    return vsha1su1q_u32(vsha1su0q_u32(w0, w1, w2), w3);
  }

  HASHWRIGHT_INLINE void Step(size_t i, Words words) {
    Rounds(i, vaddq_u32(words, vdupq_n_u32(kConstants[i / 5])));
  }

  HASHWRIGHT_INLINE void SharedStep(size_t i, const SharedBlock& schedule) {
    Rounds(i, vld1q_u32(schedule.words32 + 4 * i));
  }

  HASHWRIGHT_INLINE void Rounds(size_t i, Words input) {
    const uint32_t next_e = vsha1h_u32(vgetq_lane_u32(abcd, 0));
    if (i / 5 == 0) {
      abcd = vsha1cq_u32(abcd, e, input);
    } else if (i / 5 == 2) {
      abcd = vsha1mq_u32(abcd, e, input);
    } else {
      abcd = vsha1pq_u32(abcd, e, input);
    }
    e = next_e;
  }
};

using Unit = ShaInstructions<Core>;

}  // namespace

const Kernel kArmv8Kernels[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, kLockstep<Unit, 4>, {}};

}  // namespace hashwright::algorithms::sha1
