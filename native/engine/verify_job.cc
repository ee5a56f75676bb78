#include "engine/verify_job.h"

#include <algorithm>
#include <chrono>
#include <optional>

namespace hashwright::engine {
namespace {

constexpr std::chrono::milliseconds kStepTime{2};
constexpr size_t kSliceSize = 512 << 10;
// How many keys a thread keeps set up.
constexpr size_t kContextSlots = 256;

}  // namespace

class VerifyJob::Share : public JobRunner {
 public:
  explicit Share(VerifyJob& job)
      : JobRunner(job), job_(job), slots_(std::min(kContextSlots, job.batch_.setups.size())) {}

 private:
  struct Slot {
    uint32_t setup = 0;
    std::optional<evp::SignatureContext> context;
  };

  bool Work() override {
    const auto deadline = std::chrono::steady_clock::now() + kStepTime;
    do {
      if (!context_ && !Claim()) return false;
      Advance();
    } while (std::chrono::steady_clock::now() < deadline);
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
  evp::MessageHasher hasher_;
  // The item under way, if `context_` is set.
  evp::SignatureContext* context_ = nullptr;
  size_t index_ = 0;
  Span rest_{nullptr, 0};
};

VerifyJob::VerifyJob(SignedBatch batch) : batch_(std::move(batch)), answers_(batch_.items.size()) {}

void VerifyJob::Start(Pool& pool, size_t threads) {
  const size_t shares = std::clamp<size_t>(batch_.items.size(), 1, threads);
  for (size_t i = 0; i < shares; ++i) pool.Submit(std::make_unique<Share>(*this), threads);
}

}  // namespace hashwright::engine
