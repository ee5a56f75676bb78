#include <arpa/inet.h>
#include <net/if.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <cstring>
#include <ctime>

#include "os/sockets.h"

// These two need the types of the headers above.
#include <linux/errqueue.h>
#include <linux/filter.h>

namespace hashwright::os {
namespace {

static_assert(sizeof(Address::bytes) == sizeof(sockaddr_storage));

int Result(ssize_t result) { return result < 0 ? -errno : static_cast<int>(result); }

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

int FamilyOf(const Address& address) { return View<sockaddr>(address).sa_family; }

const sockaddr* Raw(const Address& address) {
  return address.size == 0 ? nullptr : reinterpret_cast<const sockaddr*>(address.bytes);
}

sockaddr* RoomIn(Address& address) {
  address.size = sizeof address.bytes;
  return reinterpret_cast<sockaddr*>(address.bytes);
}

template <typename Value>
int Set(int socket, int level, int option, const Value& value) {
  return Result(setsockopt(socket, level, option, &value, sizeof value));
}

int Get(int socket, int level, int option) {
  int value = 0;
  socklen_t size = sizeof value;
  return getsockopt(socket, level, option, &value, &size) < 0 ? -errno : value;
}

bool IsIp6(int socket) { return Get(socket, SOL_SOCKET, SO_DOMAIN) == AF_INET6; }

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

// One recvmsg, with what the options add to it.
class Message {
 public:
  static constexpr size_t kMaxControl = 192;

  explicit Message(size_t control_size) : control_size_(control_size) {}

  int Read(int socket, Room first, Room rest, int flags, Address& name) {
    iovec pieces[] = {{first.data, first.size}, {rest.data, rest.size}};
    header_ = {};
    header_.msg_name = RoomIn(name);
    header_.msg_namelen = name.size;
    header_.msg_iov = pieces;
    header_.msg_iovlen = 2;
    header_.msg_control = control_;
    header_.msg_controllen = control_size_;
    const int size = Result(recvmsg(socket, &header_, flags | MSG_DONTWAIT));
    name.size = size < 0 ? 0 : std::min<uint32_t>(header_.msg_namelen, sizeof name.bytes);
    return size;
  }

  // Empty if the message has no such part.
  Span Find(int level, int type) const {
    for (size_t at = 0; at + sizeof(cmsghdr) <= header_.msg_controllen;) {
      cmsghdr part;
      std::memcpy(&part, control_ + at, sizeof part);
      if (part.cmsg_len < CMSG_LEN(0)) break;
      if (part.cmsg_level == level && part.cmsg_type == type) {
        return {control_ + at + CMSG_LEN(0), part.cmsg_len - CMSG_LEN(0)};
      }
      at += CMSG_ALIGN(part.cmsg_len);
    }
    return {nullptr, 0};
  }

 private:
  const size_t control_size_;
  msghdr header_;
  alignas(cmsghdr) uint8_t control_[kMaxControl];
};

double Milliseconds(const timespec& time) {
  return static_cast<double>(time.tv_sec) * 1e3 + static_cast<double>(time.tv_nsec) / 1e6;
}

constexpr int kNone = -1;

struct Option {
  std::string_view name;
  int level;
  int number;
  // Its number at the level IPPROTO_IPV6, which an IPv6 socket has instead or as well.
  int for_ip6 = kNone;
};

constexpr Option kOptions[] = {
    {"broadcast", SOL_SOCKET, SO_BROADCAST},
    {"headerIncluded", IPPROTO_IP, IP_HDRINCL, IPV6_HDRINCL},
    {"icmpErrors", IPPROTO_IP, IP_RECVERR, IPV6_RECVERR},
    {"ipv6Only", IPPROTO_IP, kNone, IPV6_V6ONLY},
    {"keepAlive", SOL_SOCKET, SO_KEEPALIVE},
    {"keepAliveCount", IPPROTO_TCP, TCP_KEEPCNT},
    {"keepAliveIdle", IPPROTO_TCP, TCP_KEEPIDLE},
    {"keepAliveInterval", IPPROTO_TCP, TCP_KEEPINTVL},
    {"mtu", IPPROTO_IP, IP_MTU, IPV6_MTU},
    {"mtuDiscovery", IPPROTO_IP, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER},
    {"multicastLoopback", IPPROTO_IP, IP_MULTICAST_LOOP, IPV6_MULTICAST_LOOP},
    {"multicastTtl", IPPROTO_IP, IP_MULTICAST_TTL, IPV6_MULTICAST_HOPS},
    {"noDelay", IPPROTO_TCP, TCP_NODELAY},
    {"receiveBufferSize", SOL_SOCKET, SO_RCVBUF},
    {"reuseAddress", SOL_SOCKET, SO_REUSEADDR},
    {"reusePort", SOL_SOCKET, SO_REUSEPORT},
    {"sendBufferSize", SOL_SOCKET, SO_SNDBUF},
    {"timestamps", SOL_SOCKET, SO_TIMESTAMPNS},
    {"ttl", IPPROTO_IP, IP_TTL, IPV6_UNICAST_HOPS},
};

const Option* FindOption(std::string_view name) {
  for (const Option& option : kOptions) {
    if (option.name == name) return &option;
  }
  return nullptr;
}

}  // namespace

int OpenSocket(Family family, SocketType type, int protocol) {
  constexpr int kFamilies[] = {AF_INET, AF_INET6, AF_UNIX, AF_PACKET};
  constexpr int kTypes[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_RAW};
  return Result(socket(kFamilies[static_cast<int>(family)],
                       kTypes[static_cast<int>(type)] | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
}

void CloseSocket(int socket) { close(socket); }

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

int Bind(int socket, const Address& address) {
  return Result(bind(socket, reinterpret_cast<const sockaddr*>(address.bytes), address.size));
}

int Connect(int socket, const Address& address) {
  return Result(connect(socket, reinterpret_cast<const sockaddr*>(address.bytes), address.size));
}

int LocalAddress(int socket, Address& address) {
  return Result(getsockname(socket, RoomIn(address), &address.size));
}

int PeerAddress(int socket, Address& address) {
  return Result(getpeername(socket, RoomIn(address), &address.size));
}

int Send(int socket, Span data, const Address& to) {
  return Result(
      sendto(socket, data.data, data.size, MSG_DONTWAIT | MSG_NOSIGNAL, Raw(to), to.size));
}

int Receive(int socket, Room first, Room rest, bool is_stamped, Received& received) {
  // No more room than that. A sender can pass descriptors, and the system closes those that lack
  // it.
  Message message(is_stamped ? CMSG_SPACE(sizeof(timespec)) : 0);
  const int size = message.Read(socket, first, rest, MSG_TRUNC, received.sender);
  if (size < 0) return size;
  if (const Span part = message.Find(SOL_SOCKET, SCM_TIMESTAMPNS); part.size >= sizeof(timespec)) {
    timespec time;
    std::memcpy(&time, part.data, sizeof time);
    received.timestamp = Milliseconds(time);
  }
  // Only the device counts, so that the frames of one device all have an equal address.
  if (received.sender.size > 0 && FamilyOf(received.sender) == AF_PACKET) {
    sockaddr_ll device{};
    device.sll_family = AF_PACKET;
    device.sll_ifindex = View<sockaddr_ll>(received.sender).sll_ifindex;
    Store(device, received.sender);
  }
  return size;
}

int ReceiveIcmpError(int socket, Room quoted, IcmpError& report) {
  for (;;) {
    Message message(Message::kMaxControl);
    const int size = message.Read(socket, quoted, {}, MSG_ERRQUEUE, report.destination);
    if (size < 0) return size;
    Span part = message.Find(IPPROTO_IP, IP_RECVERR);
    if (part.size == 0) part = message.Find(IPPROTO_IPV6, IPV6_RECVERR);
    sock_extended_err error;
    if (part.size < sizeof error) continue;
    std::memcpy(&error, part.data, sizeof error);
    // The others repeat what a send has returned.
    if (error.ee_origin != SO_EE_ORIGIN_ICMP && error.ee_origin != SO_EE_ORIGIN_ICMP6) continue;
    // These two say nothing against the packet's arrival.
    const bool is_advice = error.ee_type == ICMP_REDIRECT || error.ee_type == ICMP_SOURCE_QUENCH;
    if (error.ee_origin == SO_EE_ORIGIN_ICMP && is_advice) continue;
    report.error = static_cast<int>(error.ee_errno);
    report.type = error.ee_type;
    report.code = error.ee_code;
    report.mtu = error.ee_errno == EMSGSIZE ? error.ee_info : 0;
    report.reporter.size =
        static_cast<uint32_t>(std::min(part.size - sizeof error, sizeof report.reporter.bytes));
    std::memcpy(report.reporter.bytes, part.data + sizeof error, report.reporter.size);
    return size;
  }
}

int GetOption(int socket, std::string_view name) {
  const Option* option = FindOption(name);
  if (option == nullptr) return -ENOPROTOOPT;
  if (option->for_ip6 != kNone && IsIp6(socket)) return Get(socket, IPPROTO_IPV6, option->for_ip6);
  return option->number == kNone ? -ENOPROTOOPT : Get(socket, option->level, option->number);
}

int SetOption(int socket, std::string_view name, int value) {
  const Option* option = FindOption(name);
  if (option == nullptr) return -ENOPROTOOPT;
  const int result =
      option->number == kNone ? -ENOPROTOOPT : Set(socket, option->level, option->number, value);
  // The call above serves the IPv4 peers of an IPv6 socket. It fails on one that can have none.
  const bool has_own = option->for_ip6 != kNone && IsIp6(socket);
  return has_own ? Set(socket, IPPROTO_IPV6, option->for_ip6, value) : result;
}

int GetDevice(int socket, std::string& name) {
  char text[IFNAMSIZ + 1] = "";
  socklen_t size = IFNAMSIZ;
  if (getsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, text, &size) < 0) return -errno;
  name = text;
  return 0;
}

int SetDevice(int socket, const std::string& name) {
  // The system would cut the name short, and might then find another device.
  if (name.size() >= IFNAMSIZ || name.find('\0') != std::string::npos) return -ENODEV;
  const auto size = static_cast<socklen_t>(name.size());
  return Result(setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, name.c_str(), size));
}

int SetMembership(int socket, bool join, const Address& group, const Address& interface) {
  if (interface.size > 0 && FamilyOf(interface) != FamilyOf(group)) return -EINVAL;
  if (FamilyOf(group) == AF_INET) {
    const ip_mreq request{View<sockaddr_in>(group).sin_addr, View<sockaddr_in>(interface).sin_addr};
    return Set(socket, IPPROTO_IP, join ? IP_ADD_MEMBERSHIP : IP_DROP_MEMBERSHIP, request);
  }
  const ipv6_mreq request{View<sockaddr_in6>(group).sin6_addr,
                          View<sockaddr_in6>(interface).sin6_scope_id};
  return Set(socket, IPPROTO_IPV6, join ? IPV6_JOIN_GROUP : IPV6_LEAVE_GROUP, request);
}

int SetMulticastInterface(int socket, const Address& interface) {
  if (FamilyOf(interface) == AF_INET) {
    return Set(socket, IPPROTO_IP, IP_MULTICAST_IF, View<sockaddr_in>(interface).sin_addr);
  }
  return Set(socket, IPPROTO_IPV6, IPV6_MULTICAST_IF, View<sockaddr_in6>(interface).sin6_scope_id);
}

int FilterEchoReplies(int socket, uint32_t identifier_and_sequence) {
  const bool is_ip6 = IsIp6(socket);
  // X is where the ICMP message starts. Only IPv4 leaves its header in front of it.
  const sock_filter past_header = BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0);
  const sock_filter at_start = BPF_STMT(BPF_LDX | BPF_IMM, 0);
  const uint32_t reply = is_ip6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY;
  sock_filter steps[] = {
      is_ip6 ? at_start : past_header,
      BPF_STMT(BPF_LD | BPF_B | BPF_IND, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, reply, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_IND, 4),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, identifier_and_sequence, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  const sock_fprog program{sizeof steps / sizeof *steps, steps};
  return Set(socket, SOL_SOCKET, SO_ATTACH_FILTER, program);
}

int PeerCredentials(int socket, Credentials& credentials) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0) return -errno;
  // The system answers for any socket, and says in this way that it knows of no peer.
  if (peer.uid == static_cast<uid_t>(-1)) return -ENOTCONN;
  credentials = {static_cast<uint32_t>(peer.pid), peer.uid, peer.gid};
  return 0;
}

double WallClock() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return Milliseconds(now);
}

}  // namespace hashwright::os
