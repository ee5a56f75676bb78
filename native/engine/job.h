// The engine turns batches, files and signatures into work for the lanes and for OpenSSL.
//
// The binding calls it. A synchronous call runs on the JavaScript thread from start to end.
// Anything else is a job: the binding makes it on the JavaScript thread, and the job puts up to one
// runner for each thread into its environment's pool. The pool's threads take runners in turn, for
// a step of a few milliseconds each, and never touch JavaScript.
//
// The binding and the runners own a job together, and the last to let go frees it. A job owns its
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

  // Set before any runner starts. Called from any thread when there are results, and at the end.
  void OnUpdate(std::function<void()> listener) { listener_ = std::move(listener); }

  // The listener is not called again until this has been.
  void AcknowledgeUpdate() { update_pending_ = false; }

  void NotifyUpdate() {
    if (!update_pending_.exchange(true) && listener_) listener_();
  }

  void Cancel() { cancelled_ = true; }
  bool cancelled() const { return cancelled_; }

  // No runner is left, so none touches the job's input any more.
  bool finished() const { return runners_ == 0; }

  // Cancels the job for the exception being handled. The first one is kept as text, because
  // std::exception_ptr needs a newer C++ library than Node does.
  void Fail() noexcept {
    Cancel();
    if (failed_.exchange(true)) return;
    try {
      throw;
    } catch (const std::bad_alloc&) {
      out_of_memory_ = true;
    } catch (const std::exception& error) {
      std::snprintf(failure_, sizeof(failure_), "%s", error.what());
    } catch (...) {
    }
  }

  // For a finished job.
  void ThrowIfFailed() const {
    if (out_of_memory_) throw std::bad_alloc();
    if (failed_) throw std::runtime_error(failure_);
  }

  void CountBytes(uint64_t count) { bytes_ += count; }
  uint64_t bytes() const { return bytes_; }

 private:
  friend class JobRunner;

  std::function<void()> listener_;
  std::atomic<bool> update_pending_{false};
  std::atomic<bool> cancelled_{false};
  std::atomic<bool> failed_{false};
  std::atomic<size_t> runners_{0};
  std::atomic<uint64_t> bytes_{0};
  bool out_of_memory_ = false;
  char failure_[256] = "the addon failed";
};

// A runner that keeps its job alive, stops when that is cancelled, and fails it by throwing.
class JobRunner : public Runnable {
 public:
  explicit JobRunner(Job& job) : owner_(job.shared_from_this()) { ++owner_->runners_; }

  ~JobRunner() override {
    if (--owner_->runners_ == 0) owner_->NotifyUpdate();
  }

  bool Step() final {
    try {
      return !owner_->cancelled() && Work();
    } catch (...) {
      owner_->Fail();
      return false;
    }
  }

 protected:
  // Works for a few milliseconds at most, and returns whether there is more.
  virtual bool Work() = 0;

 private:
  std::shared_ptr<Job> owner_;
};

}  // namespace hashwright::engine
