#include "os/sockets_linux.h"

#include <netinet/ip_icmp.h>
#include <netpacket/packet.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>

// It needs the types of the headers above.
#include <linux/errqueue.h>

namespace hashwright::os {
namespace {

static_assert(sizeof(Address::bytes) == sizeof(sockaddr_storage));

const sockaddr* Raw(const Address& address) {
  return address.size == 0 ? nullptr : reinterpret_cast<const sockaddr*>(address.bytes);
}

sockaddr* RoomIn(Address& address) {
  address.size = sizeof address.bytes;
  return reinterpret_cast<sockaddr*>(address.bytes);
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

}  // namespace

int OpenSocket(Family family, SocketType type, int protocol) {
  constexpr int kFamilies[] = {AF_INET, AF_INET6, AF_UNIX, AF_PACKET};
  constexpr int kTypes[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_RAW};
  return Result(socket(kFamilies[static_cast<int>(family)],
                       kTypes[static_cast<int>(type)] | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
}

void CloseSocket(int socket) { close(socket); }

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

double WallClock() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return Milliseconds(now);
}

}  // namespace hashwright::os
