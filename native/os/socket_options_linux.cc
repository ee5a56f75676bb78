#include <linux/filter.h>
#include <net/if.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#include "os/sockets_linux.h"

namespace hashwright::os {
namespace {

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

}  // namespace hashwright::os
