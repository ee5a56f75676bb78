#include "engine/verify_job.h"

#include <algorithm>
#include <optional>

#include "os/clock.h"

namespace hashwright::engine {
namespace {

constexpr uint64_t kStepNanoseconds = 2'000'000;
constexpr size_t kSliceSize = 512 << 10;
// How many keys a thread keeps set up.
constexpr size_t kContextSlots = 256;

}  // namespace

class VerifyJob::Runner : public JobRunner {
 public:
  explicit Runner(VerifyJob& job)
      : JobRunner(job), job_(job), slots_(std::min(kContextSlots, job.batch_.setups.size())) {}

 private:
  struct Slot {
    uint32_t setup = 0;
    std::optional<openssl::SignatureContext> context;
  };

  bool Work() override {
    const uint64_t deadline = os::Nanoseconds() + kStepNanoseconds;
    do {
      if (!context_ && !Claim()) return false;
      Advance();
    } while (os::Nanoseconds() < deadline);
    return true;
  }

  bool Claim() {
    index_ = job_.next_++;
    if (index_ >= job_.batch_.items.size()) return false;
    const SignedMessage& item = job_.batch_.items[index_];
    Slot& slot = slots_[item.setup % slots_.size()];
    if (!slot.context || slot.setup != item.setup) {
      slot.context.emplace(job_.batch_.setups[item.setup]);
      slot.setup = item.setup;
    }
    context_ = &*slot.context;
    rest_ = item.message;
    if (context_->digest()) hasher_.Start(context_->digest());
    return true;
  }

  // EdDSA takes its message whole, however long that makes the step.
  void Advance() {
    Span input = rest_;
    if (context_->digest()) {
      const size_t size = std::min(rest_.size, kSliceSize);
      hasher_.Update({rest_.data, size});
      rest_ = {rest_.data + size, rest_.size - size};
      if (rest_.size != 0) return;
      input = hasher_.Finish();
    }
    job_.answers_[index_] = context_->Verify(input, job_.batch_.items[index_].signature);
    context_ = nullptr;
  }

  VerifyJob& job_;
  std::vector<Slot> slots_;
  openssl::MessageHasher hasher_;
  // The item under way, if `context_` is set.
  openssl::SignatureContext* context_ = nullptr;
  size_t index_ = 0;
  Span rest_{nullptr, 0};
};

VerifyJob::VerifyJob(SignedBatch batch) : batch_(std::move(batch)), answers_(batch_.items.size()) {}

void VerifyJob::Start(Pool& pool, size_t threads) {
  const size_t runners = std::clamp<size_t>(batch_.items.size(), 1, threads);
  for (size_t i = 0; i < runners; ++i) pool.Submit(std::make_unique<Runner>(*this), threads);
}

}  // namespace hashwright::engine
