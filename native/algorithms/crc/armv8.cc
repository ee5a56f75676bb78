// CRCs on ARMv8's CRC instructions, alone or beside carry-less multiplication.
#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#else
#include <arm_acle.h>
#endif
#include <arm_neon.h>

#include "algorithms/crc/fold.h"

namespace hashwright::algorithms::crc {
namespace {

struct Pmull {
  static constexpr size_t kSize = 16;

  uint8x16_t bits;

  static HASHWRIGHT_INLINE Pmull Load(const uint8_t* bytes) { return {vld1q_u8(bytes)}; }
  static HASHWRIGHT_INLINE Pmull Repeat(uint64_t low, uint64_t high) {
    return {vcombine_u8(vcreate_u8(low), vcreate_u8(high))};
  }
  static HASHWRIGHT_INLINE Pmull First(uint64_t word) { return Repeat(word, 0); }

  HASHWRIGHT_INLINE void Store(uint8_t* bytes) const { vst1q_u8(bytes, bits); }
  HASHWRIGHT_INLINE Pmull operator^(Pmull other) const { return {veorq_u8(bits, other.bits)}; }
  HASHWRIGHT_INLINE Pmull Fold(Pmull factors, Pmull onto) const {
    const poly64x2_t a = vreinterpretq_p64_u8(bits), b = vreinterpretq_p64_u8(factors.bits);
    const Pmull low{vreinterpretq_u8_p128(vmull_p64(vgetq_lane_p64(a, 0), vgetq_lane_p64(b, 0)))};
    return low ^ onto ^ Pmull { vreinterpretq_u8_p128(vmull_high_p64(a, b)) };
  }
};

struct Instruction {
  template <Crc C>
  static constexpr bool kHas = C != Crc::kCrc64Nvme;

  template <Crc C>
  static HASHWRIGHT_INLINE uint64_t Word(uint64_t state, uint64_t word) {
    const auto low = static_cast<uint32_t>(state);
    return C == Crc::kCrc32 ? __crc32d(low, word) : __crc32cd(low, word);
  }

  template <Crc C>
  static HASHWRIGHT_INLINE uint64_t Byte(uint64_t state, uint8_t byte) {
    const auto low = static_cast<uint32_t>(state);
    return C == Crc::kCrc32 ? __crc32b(low, byte) : __crc32cb(low, byte);
  }
};

template <Crc C>
constexpr UpdateFunction kUpdate = Folder<C, Pmull, 8, Pmull, Instruction, 3>::Update;

}  // namespace

const KernelLists kArmv8Kernels = {
    {{1, RunCrc<Crc::kCrc32, UpdateSerially<Crc::kCrc32, Instruction>>}},
    {{1, RunCrc<Crc::kCrc32c, UpdateSerially<Crc::kCrc32c, Instruction>>}}};
const KernelLists kPmullKernels = {{{1, RunCrc<Crc::kCrc32, kUpdate<Crc::kCrc32>>}},
                                   {{1, RunCrc<Crc::kCrc32c, kUpdate<Crc::kCrc32c>>}},
                                   {{1, RunCrc<Crc::kCrc64Nvme, kUpdate<Crc::kCrc64Nvme>>}}};

}  // namespace hashwright::algorithms::crc
