// Work that goes on after the call that started it, as the binding sees it: it can be cancelled, it
// reports updates, and it is finished once nothing holds it.
//
// The binding and the holders own a job together, and the last to let go frees it. A job owns its
// copies of the input. What it only borrows, the binding keeps alive until the job is finished.
#pragma once

#include <atomic>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <new>
#include <stdexcept>
#include <utility>

#include "engine/pool.h"

namespace hashwright::engine {

class Job : public std::enable_shared_from_this<Job> {
 public:
  virtual ~Job() = default;

  // Keeps a job alive and unfinished.
  class Hold : os::Immovable {
   public:
    explicit Hold(Job& job) : job_(job.shared_from_this()) { ++job_->holds_; }
    ~Hold() {
      if (--job_->holds_ == 0) job_->NotifyUpdate();
    }
    Job& job() const { return *job_; }

   private:
    const std::shared_ptr<Job> job_;
  };

  // Set before any work starts. Called from any thread when there are results, and at the end.
  void OnUpdate(std::function<void()> listener) { listener_ = std::move(listener); }

  // The listener is not called again until this has been.
  void AcknowledgeUpdate() { update_pending_ = false; }

  void NotifyUpdate() {
    if (!update_pending_.exchange(true) && listener_) listener_();
  }

  virtual void Cancel() { cancelled_ = true; }
  bool cancelled() const { return cancelled_; }

  // No thread touches the job's input any more.
  bool finished() const { return holds_ == 0; }

  // Marks the job cancelled, for the exception being handled. The first one is kept as text,
  // because std::exception_ptr needs a newer C++ library than Node does.
  void Fail() noexcept {
    cancelled_ = true;
    if (failed_.exchange(true)) return;
    try {
      throw;
    } catch (const std::bad_alloc&) {
      out_of_memory_ = true;
    } catch (const std::exception& error) {
      std::snprintf(failure_, sizeof(failure_), "%s", error.what());
    } catch (...) {
    }
    is_described_ = true;
  }

  void ThrowIfFailed() const {
    if (!is_described_) return;
    if (out_of_memory_) throw std::bad_alloc();
    throw std::runtime_error(failure_);
  }

  void CountBytes(uint64_t count) { bytes_ += count; }
  uint64_t bytes() const { return bytes_; }

 private:
  std::function<void()> listener_;
  std::atomic<bool> update_pending_{false};
  std::atomic<bool> cancelled_{false};
  std::atomic<bool> failed_{false};
  std::atomic<bool> is_described_{false};
  std::atomic<size_t> holds_{0};
  std::atomic<uint64_t> bytes_{0};
  bool out_of_memory_ = false;
  char failure_[256] = "the addon failed";
};

// A runner that keeps its job alive, stops when that is cancelled, and fails it by throwing.
class JobRunner : public Runnable {
 public:
  explicit JobRunner(Job& job) : hold_(job) {}

  bool Step() final {
    try {
      return !hold_.job().cancelled() && Work();
    } catch (...) {
      hold_.job().Fail();
      hold_.job().Cancel();
      return false;
    }
  }

 protected:
  // Works for a few milliseconds at most, and returns whether there is more.
  virtual bool Work() = 0;

 private:
  const Job::Hold hold_;
};

}  // namespace hashwright::engine
