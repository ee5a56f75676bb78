#include "engine/pool.h"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <vector>

namespace hashwright::engine {
namespace {

constexpr uint32_t kIdleMilliseconds = 1000;

// process.exit() skips Node's cleanup hooks, and then OpenSSL's exit handler frees what our threads
// are using. Handlers run last first, so this one stops them in time.
class LivePools {
 public:
  static LivePools& Get() {
    static LivePools* const instance = new LivePools;
    return *instance;
  }

  void Add(Pool* pool) {
    os::Lock lock(mutex_);
    pools_.push_back(pool);
  }

  void Remove(Pool* pool) {
    os::Lock lock(mutex_);
    pools_.erase(std::remove(pools_.begin(), pools_.end(), pool), pools_.end());
  }

 private:
  LivePools() {
    std::atexit([] {
      os::Lock lock(Get().mutex_);
      for (Pool* pool : Get().pools_) pool->Stop();
    });
  }

  os::Mutex mutex_;
  std::vector<Pool*> pools_;
};

}  // namespace

Pool::Pool() { LivePools::Get().Add(this); }

Pool::~Pool() {
  LivePools::Get().Remove(this);
  Stop();
}

void Pool::Submit(std::unique_ptr<Runnable> runner, size_t threads) {
  os::Lock lock(mutex_);
  if (stopping_) return;
  workers_.remove_if([](const Worker& worker) { return worker.exited; });
  if (idle_ <= queue_.size() && workers_.size() < threads) {
    Worker& worker = workers_.emplace_back();
    if (!worker.thread.Start([this, &worker] { Work(worker); })) workers_.pop_back();
    if (workers_.empty()) throw std::runtime_error("the system refused to start a thread");
  }
  queue_.push_back(std::move(runner));
  ++load_;
  wake_.WakeOne();
}

void Pool::Stop() {
  std::list<Worker> workers;
  std::list<std::unique_ptr<Runnable>> dropped;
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

void Pool::Work(Worker& self) {
  std::unique_lock<os::Mutex> lock(mutex_);
  while (!stopping_) {
    if (queue_.empty()) {
      ++idle_;
      const bool woken = wake_.WaitFor(mutex_, kIdleMilliseconds);
      --idle_;
      if (!woken && queue_.empty()) break;
      continue;
    }
    // Moving the list node allocates nothing, so nothing here can throw.
    std::list<std::unique_ptr<Runnable>> taken;
    taken.splice(taken.end(), queue_, queue_.begin());
    lock.unlock();
    if (!taken.front()->Step()) {
      --load_;
      taken.clear();
    }
    lock.lock();
    queue_.splice(queue_.end(), taken);
  }
  self.exited = true;
}

}  // namespace hashwright::engine
