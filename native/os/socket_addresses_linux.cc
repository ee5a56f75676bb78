#include <arpa/inet.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <sys/un.h>

#include <algorithm>
#include <cstddef>
#include <cstdio>

#include "os/sockets_linux.h"

namespace hashwright::os {
namespace {

// 0 if there is no such device. A number stands for itself, as in a zone.
unsigned DeviceIndex(const std::string& name) {
  const bool fits = name.size() < IFNAMSIZ && name.find('\0') == std::string::npos;
  if (const unsigned index = fits ? if_nametoindex(name.c_str()) : 0) return index;
  if (name.size() > 9) return 0;
  unsigned number = 0;
  for (const char digit : name) {
    if (digit < '0' || digit > '9') return 0;
    number = 10 * number + static_cast<unsigned>(digit - '0');
  }
  return number;
}

std::string DeviceName(unsigned index) {
  char name[IF_NAMESIZE];
  if (if_indextoname(index, name) == nullptr) std::snprintf(name, sizeof name, "%u", index);
  return name;
}

int ComposeIp4(const AddressParts& parts, Address& address) {
  sockaddr_in form{};
  form.sin_family = AF_INET;
  form.sin_port = htons(parts.number);
  if (inet_pton(AF_INET, parts.name.c_str(), &form.sin_addr) != 1) return -EINVAL;
  return Store(form, address);
}

int ComposeIp6(const AddressParts& parts, Address& address) {
  sockaddr_in6 form{};
  form.sin6_family = AF_INET6;
  form.sin6_port = htons(parts.number);
  const size_t zone = parts.name.find('%');
  if (inet_pton(AF_INET6, parts.name.substr(0, zone).c_str(), &form.sin6_addr) != 1) return -EINVAL;
  if (zone != std::string::npos) {
    form.sin6_scope_id = DeviceIndex(parts.name.substr(zone + 1));
    if (form.sin6_scope_id == 0) return -ENODEV;
  }
  return Store(form, address);
}

// An abstract name is as long as the address says, and binding an empty one has the system choose.
int ComposeUnix(const AddressParts& parts, Address& address) {
  sockaddr_un form{};
  form.sun_family = AF_UNIX;
  if (parts.name.size() > sizeof form.sun_path) return -ENAMETOOLONG;
  parts.name.copy(form.sun_path, sizeof form.sun_path);
  return Store(form, address, offsetof(sockaddr_un, sun_path) + parts.name.size());
}

int ComposePacket(const AddressParts& parts, Address& address) {
  sockaddr_ll form{};
  form.sll_family = AF_PACKET;
  form.sll_protocol = htons(parts.number);
  form.sll_ifindex = static_cast<int>(DeviceIndex(parts.name));
  if (form.sll_ifindex == 0 && !parts.name.empty()) return -ENODEV;
  return Store(form, address);
}

}  // namespace

int ComposeAddress(Family family, const AddressParts& parts, Address& address) {
  switch (family) {
    case Family::kIp4:
      return ComposeIp4(parts, address);
    case Family::kIp6:
      return ComposeIp6(parts, address);
    case Family::kUnix:
      return ComposeUnix(parts, address);
    default:
      return ComposePacket(parts, address);
  }
}

AddressParts SplitAddress(const Address& address) {
  char text[INET6_ADDRSTRLEN] = "";
  switch (address.size < sizeof(sa_family_t) ? AF_UNSPEC : FamilyOf(address)) {
    case AF_INET: {
      const auto form = View<sockaddr_in>(address);
      inet_ntop(AF_INET, &form.sin_addr, text, sizeof text);
      return {text, ntohs(form.sin_port)};
    }
    case AF_INET6: {
      const auto form = View<sockaddr_in6>(address);
      inet_ntop(AF_INET6, &form.sin6_addr, text, sizeof text);
      const std::string zone = form.sin6_scope_id ? "%" + DeviceName(form.sin6_scope_id) : "";
      return {text + zone, ntohs(form.sin6_port)};
    }
    case AF_UNIX: {
      const auto form = View<sockaddr_un>(address);
      size_t size = std::min(address.size - offsetof(sockaddr_un, sun_path), sizeof form.sun_path);
      if (form.sun_path[0] != '\0') size = strnlen(form.sun_path, size);
      return {std::string(form.sun_path, size)};
    }
    case AF_PACKET: {
      const auto index = static_cast<unsigned>(View<sockaddr_ll>(address).sll_ifindex);
      return {index == 0 ? "" : DeviceName(index)};
    }
    default:
      return {};
  }
}

}  // namespace hashwright::os
