#include "engine/pool.h"

#include <stdexcept>

namespace hashwright::engine {
namespace {

constexpr uint32_t kIdleMilliseconds = 1000;

}  // namespace

void Pool::Submit(std::unique_ptr<Runnable> runner, size_t threads) {
  os::Lock lock(mutex_);
  if (stopping_) return;
  limit_ = threads;
  Grow(queue_.size() + 1);
  if (live_ == 0) throw std::runtime_error("the system refused to start a thread");
  queue_.push_back(std::move(runner));
  wake_.WakeOne();
}

void Pool::Post(Runners& runners, size_t threads) noexcept {
  os::Lock lock(mutex_);
  while (!runners.empty()) {
    queue_.splice(queue_.end(), runners, runners.begin());
    limit_ = threads;
    Grow(queue_.size());
    wake_.WakeOne();
  }
}

bool Pool::StepIfThreadless() {
  std::unique_lock<os::Mutex> lock(mutex_);
  if (live_ == blocked_) Grow(queue_.size());
  if (stopping_ || queue_.empty() || live_ > blocked_) return false;
  StepNext(lock);
  return true;
}

void Pool::BeginBlocking() {
  os::Lock lock(mutex_);
  ++blocked_;
  Grow(queue_.size());
}

void Pool::EndBlocking() {
  os::Lock lock(mutex_);
  --blocked_;
}

void Pool::Stop() {
  std::list<Worker> workers;
  Runners dropped;
  {
    os::Lock lock(mutex_);
    stopping_ = true;
    workers.swap(workers_);
    wake_.WakeAll();
  }
  workers.clear();
  os::Lock lock(mutex_);
  dropped.swap(queue_);
}

void Pool::Grow(size_t queued) noexcept {
  if (stopping_ || idle_ >= queued || live_ >= limit_ + blocked_) return;
  if (workers_.size() > live_) workers_.remove_if([](const Worker& w) { return w.exited; });
  try {
    std::list<Worker> added(1);
    if (!added.front().thread.Start([this, &self = added.front()] { Work(self); })) return;
    workers_.splice(workers_.end(), added);
    ++live_;
  } catch (const std::bad_alloc&) {
    // The same as a refusal by the system.
  }
}

// Moving the list node allocates nothing, so nothing here can throw.
void Pool::StepNext(std::unique_lock<os::Mutex>& lock) {
  Runners taken;
  taken.splice(taken.end(), queue_, queue_.begin());
  lock.unlock();
  if (!taken.front()->Step()) taken.clear();
  lock.lock();
  queue_.splice(queue_.end(), taken);
}

void Pool::Work(Worker& self) {
  std::unique_lock<os::Mutex> lock(mutex_);
  while (!stopping_) {
    if (!queue_.empty()) {
      StepNext(lock);
      continue;
    }
    ++idle_;
    const bool woken = wake_.WaitFor(mutex_, kIdleMilliseconds);
    --idle_;
    if (!woken && queue_.empty()) break;
  }
  self.exited = true;
  --live_;
}

}  // namespace hashwright::engine
