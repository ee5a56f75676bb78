// Threads and locks from libuv. The standard library's would need a newer glibc than Node does.
#pragma once

#include <uv.h>

#include <cstdint>
#include <functional>
#include <mutex>
#include <stdexcept>
#include <utility>

namespace hashwright::engine {

class Pinned {
 protected:
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

class Mutex : Pinned {
 public:
  Mutex() {
    if (uv_mutex_init(&handle_) != 0) throw std::runtime_error("cannot create a mutex");
  }
  ~Mutex() { uv_mutex_destroy(&handle_); }
  void lock() { uv_mutex_lock(&handle_); }
  void unlock() { uv_mutex_unlock(&handle_); }

 private:
  friend class Condition;
  uv_mutex_t handle_;
};

using Lock = std::lock_guard<Mutex>;

class Condition : Pinned {
 public:
  Condition() {
    if (uv_cond_init(&handle_) != 0) throw std::runtime_error("cannot create a condition variable");
  }
  ~Condition() { uv_cond_destroy(&handle_); }
  void Wait(Mutex& held) { uv_cond_wait(&handle_, &held.handle_); }
  // False if the time ran out.
  bool WaitFor(Mutex& held, uint64_t milliseconds) {
    return uv_cond_timedwait(&handle_, &held.handle_, milliseconds * 1000000) == 0;
  }
  void WakeOne() { uv_cond_signal(&handle_); }
  void WakeAll() { uv_cond_broadcast(&handle_); }

 private:
  uv_cond_t handle_;
};

class Thread : Pinned {
 public:
  ~Thread() { Join(); }

  // False if the system has no thread to spare.
  bool Start(std::function<void()> body) {
    body_ = std::move(body);
    const auto enter = [](void* self) { static_cast<Thread*>(self)->body_(); };
    started_ = uv_thread_create(&handle_, enter, this) == 0;
    return started_;
  }

  void Join() {
    if (std::exchange(started_, false)) uv_thread_join(&handle_);
  }

 private:
  std::function<void()> body_;
  uv_thread_t handle_{};
  bool started_ = false;
};

}  // namespace hashwright::engine
