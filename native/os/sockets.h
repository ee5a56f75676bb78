// The system calls behind the sockets that Node cannot open. Only the addon for sockets links them.
//
// None of them waits. A result below zero is minus errno, and anything else is success.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "bytes.h"

namespace hashwright::os {

// These two are numbered as in binding.d.ts.
enum class Family { kIp4, kIp6, kUnix, kPacket, kLast = kPacket };
enum class SocketType { kStream, kDatagram, kRaw, kLast = kRaw };

// Gives a descriptor that does not block, and that child processes do not inherit.
int OpenSocket(Family family, SocketType type, int protocol);
void CloseSocket(int socket);

// A sockaddr of any family.
struct Address {
  alignas(8) uint8_t bytes[128] = {};
  uint32_t size = 0;
};

// An IP address with its %zone and a port, a Unix path or abstract name, or a device and an
// EtherType.
struct AddressParts {
  std::string name;
  uint16_t number = 0;
};

int ComposeAddress(Family family, const AddressParts& parts, Address& address);
AddressParts SplitAddress(const Address& address);

int Bind(int socket, const Address& address);
int Connect(int socket, const Address& address);
int LocalAddress(int socket, Address& address);
int PeerAddress(int socket, Address& address);

// An empty address stands for the connected peer.
int Send(int socket, Span data, const Address& to);

struct Room {
  uint8_t* data;
  size_t size;
};

struct Received {
  Address sender;
  // Milliseconds since 1970, or 0 without the option `timestamps`.
  double timestamp = 0;
};

// Gives the datagram's whole size, which may be more than there was room for in both.
// `is_stamped` must say whether the option `timestamps` is on.
int Receive(int socket, Room first, Room rest, bool is_stamped, Received& received);

struct IcmpError {
  int error = 0;
  uint8_t type = 0;
  uint8_t code = 0;
  // 0 unless the packet was too big.
  uint32_t mtu = 0;
  Address reporter;
  Address destination;
};

// Takes the next report that the option `icmpErrors` has queued. Gives the size of what it quotes
// of our packet.
int ReceiveIcmpError(int socket, Room quoted, IcmpError& report);

// Options go by their names in binding.d.ts. No value is below zero.
int GetOption(int socket, std::string_view name);
int SetOption(int socket, std::string_view name, int value);

// An empty name means that the socket is bound to no device.
int GetDevice(int socket, std::string& name);
int SetDevice(int socket, const std::string& name);

// An interface is named by its IPv4 address, or by the zone of an IPv6 one. It may be empty.
int SetMembership(int socket, bool join, const Address& group, const Address& interface);
int SetMulticastInterface(int socket, const Address& interface);

// Lets only the echo replies with this identifier and sequence number reach a raw socket.
int FilterEchoReplies(int socket, uint32_t identifier_and_sequence);

struct Credentials {
  uint32_t pid = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
};

int PeerCredentials(int socket, Credentials& credentials);

// The clock of `Received::timestamp`.
double WallClock();

}  // namespace hashwright::os
