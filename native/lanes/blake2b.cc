#include "lanes/blake2b.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "evp/reference_digest.h"
#include "lanes/catalog.h"
#include "lanes/trial.h"

namespace hashwright::lanes {
namespace {

constexpr size_t kBlockSize = kernels::kBlake2bBlockSize;
// The digest's size, no key, and a tree of one leaf.
constexpr uint64_t kParameters = 0x01010000 | Blake2b::kDigestSize;
constexpr size_t kSampleSize = 128 * kBlockSize + 31;
constexpr int kSamples = 5;

#if defined(HASHWRIGHT_X64)
constexpr auto* kCompress = kernels::Blake2bAvx2;
#else
[[noreturn]] void Unavailable(uint64_t*, const uint8_t*, size_t, uint64_t, bool) {
  throw std::logic_error("this build has no BLAKE2b kernel");
}
constexpr auto* kCompress = Unavailable;
#endif

// One message is a single chain, so on a CPU with slow vector instructions EVP's scalar code wins.
bool WinsTrial() {
  if (!CpuHas(kAvx2) || ForcedKernel() == kNoKernel) return false;
  using Clock = std::chrono::steady_clock;
  const std::vector<uint8_t> sample = Noise(kSampleSize);
  Clock::duration ours = Clock::duration::max(), theirs = ours;
  for (int i = 0; i < kSamples; i++) {
    uint8_t expected[Blake2b::kDigestSize], digest[Blake2b::kDigestSize];
    const Clock::time_point start = Clock::now();
    if (!evp::ReferenceDigests("blake2b512", sample.data(), sample.size(), 1, expected)) {
      return false;
    }
    const Clock::time_point middle = Clock::now();
    Blake2b running;
    running.Update(sample.data(), sample.size());
    running.Finish(digest);
    ours = std::min(ours, Clock::now() - middle);
    theirs = std::min(theirs, middle - start);
    if (std::memcmp(digest, expected, sizeof(digest)) != 0) return false;
  }
  // A vector unit that has just woken runs slowly for a while, so EVP must win clearly.
  return ours < theirs + theirs / 4 || ForcedKernel().substr(0, 4) == "avx2";
}

}  // namespace

bool Blake2b::IsPreferred() {
  static const bool preferred = WinsTrial();
  return preferred;
}

void Blake2b::Reset() {
  std::copy_n(kernels::kBlake2bIv, 8, state_);
  state_[0] ^= kParameters;
  std::memset(pending_, 0, kBlockSize);
  length_ = pending_size_ = 0;
}

void Blake2b::Update(const uint8_t* data, size_t size) {
  const size_t taken = std::min(size, kBlockSize - pending_size_);
  std::copy_n(data, taken, pending_ + pending_size_);
  pending_size_ += taken;
  if (taken == size) return;
  kCompress(state_, pending_, 1, length_ += kBlockSize, false);

  const size_t rest = size - taken;
  const size_t blocks = (rest - 1) / kBlockSize;
  kCompress(state_, data + taken, blocks, length_ + kBlockSize, false);
  length_ += blocks * kBlockSize;
  pending_size_ = rest - blocks * kBlockSize;
  std::copy_n(data + size - pending_size_, pending_size_, pending_);
}

void Blake2b::Finish(uint8_t digest[kDigestSize]) {
  std::fill(pending_ + pending_size_, pending_ + kBlockSize, uint8_t{0});
  kCompress(state_, pending_, 1, length_ + pending_size_, true);
  // The kernel's CPUs are little-endian, as the digest is.
  std::memcpy(digest, state_, kDigestSize);
  Reset();
}

}  // namespace hashwright::lanes
