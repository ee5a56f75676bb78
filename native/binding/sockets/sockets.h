// The sockets that one JavaScript thread has opened, and their place in its event loop.
//
// Waiting on the loop itself spares each datagram a hop between threads. It needs libuv's
// functions, which is why this addon is for Node alone.
#pragma once

#include <node_api.h>
#include <uv.h>

#include <cstddef>
#include <map>

#include "os/sockets.h"

namespace hashwright::binding {

// Closes the sockets that are left, and deletes itself, when its thread ends.
class Sockets {
 public:
  // Null if the thread is ending.
  static Sockets* Create(napi_env env);

  // Takes a descriptor over. If that fails, it is closed and the result is minus errno.
  int Adopt(int descriptor, napi_value on_ready);

  bool Owns(int descriptor) const { return open_.count(descriptor) > 0; }

  // Has `on_ready` called with those of the events that hold, for as long as they do.
  int Watch(int descriptor, int events);

  // Reads a datagram into `room`, and the rest into `overflow()`. Gives twice its size, and one
  // more if the socket's last datagram had another sender.
  int Receive(int descriptor, os::Room room, bool is_stamped);
  const os::Received& last() const { return last_; }
  Span overflow() const { return {overflow_.get(), kOverflowSize}; }

  // Gives up a descriptor, which stays open.
  void Release(int descriptor);

 private:
  struct Socket {
    uv_poll_t poll;
    Sockets* owner;
    napi_ref on_ready;
    int events;
    os::Address sender;
  };

  static constexpr size_t kOverflowSize = 8 << 20;

  explicit Sockets(napi_env env) : env_(env) {}

  static void OnReady(uv_poll_t* poll, int status, int events);
  static void OnReleased(uv_handle_t* poll);
  static void OnThreadEnd(napi_async_cleanup_hook_handle, void* sockets);
  void DeleteIfDone();

  const napi_env env_;
  uv_loop_t* loop_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
  std::map<int, Socket*> open_;
  os::Received last_;
  const Memory overflow_ = Allocate(kOverflowSize);
  // The loop holds on to a handle until its next turn.
  size_t releasing_ = 0;
  bool is_ending_ = false;
};

}  // namespace hashwright::binding
