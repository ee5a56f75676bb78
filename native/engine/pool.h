// The addon's own threads. libuv's pool stays free for the program's file and DNS work.
#pragma once

#include <atomic>
#include <cstddef>
#include <list>
#include <memory>

#include "os/threads.h"

namespace hashwright::engine {

// One thread's part of a job. It works in short steps, so that jobs take turns and stop promptly.
class Runnable {
 public:
  virtual ~Runnable() = default;
  // Works for a few milliseconds at most, and returns whether there is more. Must not throw.
  virtual bool Step() = 0;
};

class Pool {
 public:
  Pool();
  ~Pool();

  // Queues a runner, and lets the pool grow to `threads`. Throws if no thread can be started.
  void Submit(std::unique_ptr<Runnable> runner, size_t threads);

  // Runners that are queued or working.
  size_t Load() const { return load_; }

  // Waits for the steps under way, and drops every runner.
  void Stop();

 private:
  struct Worker {
    os::Thread thread;
    bool exited = false;
  };

  void Work(Worker& self);

  os::Mutex mutex_;
  os::Condition wake_;
  std::list<std::unique_ptr<Runnable>> queue_;
  std::list<Worker> workers_;
  size_t idle_ = 0;
  bool stopping_ = false;
  std::atomic<size_t> load_{0};
};

}  // namespace hashwright::engine
