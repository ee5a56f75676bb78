#include "binding/sockets/sockets.h"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstring>
#include <memory>

namespace hashwright::binding {

Sockets* Sockets::Create(napi_env env) {
  std::unique_ptr<Sockets> self(new Sockets(env));
  const bool is_ready =
      napi_get_uv_event_loop(env, &self->loop_) == napi_ok &&
      napi_add_async_cleanup_hook(env, OnThreadEnd, self.get(), &self->cleanup_) == napi_ok;
  return is_ready ? self.release() : nullptr;
}

int Sockets::Adopt(int descriptor, napi_value on_ready) {
  auto socket = std::make_unique<Socket>(Socket{{}, this, nullptr, 0, {}});
  const int status = napi_create_reference(env_, on_ready, 1, &socket->on_ready) == napi_ok
                         ? uv_poll_init(loop_, &socket->poll, descriptor)
                         : -ECANCELED;
  if (status < 0) {
    if (socket->on_ready != nullptr) napi_delete_reference(env_, socket->on_ready);
    os::CloseSocket(descriptor);
    return status;
  }
  socket->poll.data = socket.get();
  open_[descriptor] = socket.release();
  return descriptor;
}

int Sockets::Watch(int descriptor, int events) {
  Socket& socket = *open_.at(descriptor);
  socket.events = events & (UV_READABLE | UV_WRITABLE);
  return uv_poll_start(&socket.poll, socket.events, OnReady);
}

int Sockets::Receive(int descriptor, os::Room room, bool is_stamped) {
  const auto found = open_.find(descriptor);
  if (found == open_.end()) return -EBADF;
  const int size =
      os::Receive(descriptor, room, {overflow_.get(), kOverflowSize}, is_stamped, last_);
  if (size < 0) return size;
  os::Address& known = found->second->sender;
  const bool is_new = known.size != last_.sender.size ||
                      std::memcmp(known.bytes, last_.sender.bytes, known.size) != 0;
  if (is_new) known = last_.sender;
  return 2 * std::min(size, INT_MAX / 2) + is_new;
}

void Sockets::Release(int descriptor) {
  Socket* socket = open_.at(descriptor);
  open_.erase(descriptor);
  napi_delete_reference(env_, socket->on_ready);
  releasing_++;
  uv_close(reinterpret_cast<uv_handle_t*>(&socket->poll), OnReleased);
}

void Sockets::OnReady(uv_poll_t* poll, int status, int events) {
  const Socket& socket = *static_cast<Socket*>(poll->data);
  // libuv stops watching a socket that has an error pending. The next read or write will give it.
  if (status < 0) {
    events = socket.events;
    uv_poll_start(poll, events, OnReady);
  }
  const napi_env env = socket.owner->env_;
  napi_handle_scope scope;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;
  napi_value callback, argument, exception;
  bool has_thrown = false;
  if (napi_get_reference_value(env, socket.on_ready, &callback) == napi_ok &&
      napi_create_int32(env, events, &argument) == napi_ok &&
      napi_make_callback(env, nullptr, callback, callback, 1, &argument, nullptr) != napi_ok &&
      napi_is_exception_pending(env, &has_thrown) == napi_ok && has_thrown &&
      napi_get_and_clear_last_exception(env, &exception) == napi_ok) {
    napi_fatal_exception(env, exception);
  }
  napi_close_handle_scope(env, scope);
}

void Sockets::OnReleased(uv_handle_t* poll) {
  const std::unique_ptr<Socket> socket(static_cast<Socket*>(poll->data));
  socket->owner->releasing_--;
  socket->owner->DeleteIfDone();
}

void Sockets::OnThreadEnd(napi_async_cleanup_hook_handle, void* sockets) {
  Sockets& self = *static_cast<Sockets*>(sockets);
  self.is_ending_ = true;
  while (!self.open_.empty()) {
    const int descriptor = self.open_.begin()->first;
    self.Release(descriptor);
    os::CloseSocket(descriptor);
  }
  self.DeleteIfDone();
}

void Sockets::DeleteIfDone() {
  if (!is_ending_ || releasing_ > 0) return;
  napi_remove_async_cleanup_hook(cleanup_);
  delete this;
}

}  // namespace hashwright::binding
