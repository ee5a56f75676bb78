// What the three files behind sockets.h share.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstring>

#include "os/sockets.h"

namespace hashwright::os {

inline int Result(ssize_t result) { return result < 0 ? -errno : static_cast<int>(result); }

template <typename Form>
Form View(const Address& address) {
  Form form;
  std::memcpy(&form, address.bytes, sizeof form);
  return form;
}

template <typename Form>
int Store(const Form& form, Address& address, size_t size = sizeof(Form)) {
  std::memcpy(address.bytes, &form, sizeof form);
  address.size = static_cast<uint32_t>(size);
  return 0;
}

inline int FamilyOf(const Address& address) { return View<sockaddr>(address).sa_family; }

template <typename Value>
int Set(int socket, int level, int option, const Value& value) {
  return Result(setsockopt(socket, level, option, &value, sizeof value));
}

inline int Get(int socket, int level, int option) {
  int value = 0;
  socklen_t size = sizeof value;
  return getsockopt(socket, level, option, &value, &size) < 0 ? -errno : value;
}

inline bool IsIp6(int socket) { return Get(socket, SOL_SOCKET, SO_DOMAIN) == AF_INET6; }

}  // namespace hashwright::os
