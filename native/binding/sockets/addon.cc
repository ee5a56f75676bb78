// The addon for sockets, which is a file of its own so that programs that only hash never load it.
// `SocketBinding` in binding.d.ts is its contract.
//
// lib/net/native calls it. Each function checks its arguments and makes about one system call, so
// queues, timeouts and the wording of errors are all left to TypeScript.
#include <algorithm>
#include <cerrno>
#include <cstring>
#include <initializer_list>
#include <stdexcept>
#include <string>

#include "binding/sockets/sockets.h"
#include "os/sockets.h"

namespace hashwright::binding {
namespace {

// Reads a call's arguments, and makes its result. Nothing here runs JavaScript, so a pointer into a
// buffer holds until the call returns.
class Call {
 public:
  Call(napi_env env, napi_callback_info info) : env_(env) {
    size_t count = std::size(arguments_);
    void* data = nullptr;
    Expect(napi_get_cb_info(env, info, &count, arguments_, nullptr, &data) == napi_ok);
    sockets_ = static_cast<Sockets*>(data);
  }

  Sockets& sockets() const { return *sockets_; }

  int Int(size_t index) const {
    int32_t number = 0;
    Expect(napi_get_value_int32(env_, arguments_[index], &number) == napi_ok);
    return number;
  }

  template <typename Enum>
  Enum Choice(size_t index) const {
    const int number = Int(index);
    Expect(number >= 0 && number <= static_cast<int>(Enum::kLast));
    return static_cast<Enum>(number);
  }

  // The first argument, if it is a socket of ours. Otherwise -1, which every system call refuses.
  int Owned() const {
    const int socket = Int(0);
    return sockets_->Owns(socket) ? socket : -1;
  }

  napi_value Function(size_t index) const {
    napi_valuetype type;
    Expect(napi_typeof(env_, arguments_[index], &type) == napi_ok && type == napi_function);
    return arguments_[index];
  }

  std::string OptionName(size_t index) const {
    char name[32];
    Expect(napi_get_value_string_latin1(env_, arguments_[index], name, sizeof name, nullptr) ==
           napi_ok);
    return name;
  }

  os::Room Bytes(size_t index) const {
    napi_typedarray_type type = napi_int8_array;
    void* data = nullptr;
    size_t size = 0;
    Expect(napi_get_typedarray_info(env_, arguments_[index], &type, &size, &data, nullptr,
                                    nullptr) == napi_ok &&
           type == napi_uint8_array);
    return {static_cast<uint8_t*>(data), size};
  }

  // An address's name or a device's.
  std::string Name(size_t index) const {
    const os::Room bytes = Bytes(index);
    Expect(bytes.size <= 1024);
    return std::string(bytes.data, bytes.data + bytes.size);
  }

  os::Address Address(size_t index) const {
    os::Address address;
    napi_valuetype type;
    Expect(napi_typeof(env_, arguments_[index], &type) == napi_ok);
    if (type == napi_undefined) return address;
    const os::Room bytes = Bytes(index);
    Expect(bytes.size <= sizeof address.bytes);
    if (bytes.size > 0) std::memcpy(address.bytes, bytes.data, bytes.size);
    address.size = static_cast<uint32_t>(bytes.size);
    return address;
  }

  // These give null if the thread is being terminated, and nobody then looks at the result.

  napi_value Number(int number) const {
    napi_value value = nullptr;
    napi_create_int32(env_, number, &value);
    return value;
  }

  napi_value Number(uint32_t number) const { return Number(static_cast<double>(number)); }

  napi_value Number(double number) const {
    napi_value value = nullptr;
    napi_create_double(env_, number, &value);
    return value;
  }

  napi_value Buffer(const void* data, size_t size) const {
    napi_value value = nullptr;
    napi_create_buffer_copy(env_, size, data, nullptr, &value);
    return value;
  }

  napi_value Buffer(const std::string& text) const { return Buffer(text.data(), text.size()); }

  napi_value Buffer(const os::Address& address) const {
    return Buffer(address.bytes, std::min<size_t>(address.size, sizeof address.bytes));
  }

  struct Field {
    const char* name;
    napi_value value;
  };

  napi_value Object(std::initializer_list<Field> fields) const {
    napi_value object = nullptr;
    napi_create_object(env_, &object);
    for (const auto& [name, value] : fields) {
      const napi_property_descriptor property{
          name, nullptr, nullptr, nullptr, nullptr, value, napi_default_jsproperty, nullptr};
      if (value == nullptr || napi_define_properties(env_, object, 1, &property) != napi_ok) {
        return nullptr;
      }
    }
    return object;
  }

  static void Expect(bool condition) {
    if (!condition) throw std::invalid_argument("the addon for sockets got a wrong argument");
  }

 private:
  const napi_env env_;
  napi_value arguments_[4];
  Sockets* sockets_;
};

napi_value Open(const Call& call) {
  const napi_value on_ready = call.Function(3);
  const int socket =
      os::OpenSocket(call.Choice<os::Family>(0), call.Choice<os::SocketType>(1), call.Int(2));
  return call.Number(socket < 0 ? socket : call.sockets().Adopt(socket, on_ready));
}

napi_value Release(const Call& call) {
  const int socket = call.Owned();
  if (socket >= 0) call.sockets().Release(socket);
  return nullptr;
}

napi_value Close(const Call& call) {
  const int socket = call.Owned();
  Release(call);
  if (socket >= 0) os::CloseSocket(socket);
  return nullptr;
}

napi_value Watch(const Call& call) {
  const int socket = call.Owned();
  return call.Number(socket < 0 ? -EBADF : call.sockets().Watch(socket, call.Int(1)));
}

napi_value ComposeAddress(const Call& call) {
  os::Address address;
  const os::AddressParts parts{call.Name(1), static_cast<uint16_t>(call.Int(2))};
  const int status = os::ComposeAddress(call.Choice<os::Family>(0), parts, address);
  return status < 0 ? call.Number(status) : call.Buffer(address);
}

napi_value SplitAddress(const Call& call) {
  const os::AddressParts parts = os::SplitAddress(call.Address(0));
  return call.Object({{"name", call.Buffer(parts.name)}, {"number", call.Number(parts.number)}});
}

template <int (*Use)(int, const os::Address&)>
napi_value WithAddress(const Call& call) {
  return call.Number(Use(call.Owned(), call.Address(1)));
}

template <int (*Find)(int, os::Address&)>
napi_value FindAddress(const Call& call) {
  os::Address address;
  const int status = Find(call.Owned(), address);
  return status < 0 ? call.Number(status) : call.Buffer(address);
}

napi_value Send(const Call& call) {
  const auto [data, size] = call.Bytes(1);
  return call.Number(os::Send(call.Owned(), {data, size}, call.Address(2)));
}

template <bool kIsStamped>
napi_value Receive(const Call& call) {
  const os::Room block = call.Bytes(1);
  const auto used = static_cast<size_t>(call.Int(2));
  Call::Expect(used <= block.size);
  const os::Room room{block.data + used, block.size - used};
  return call.Number(call.sockets().Receive(call.Int(0), room, kIsStamped));
}

napi_value LastSender(const Call& call) { return call.Buffer(call.sockets().last().sender); }

napi_value LastTimestamp(const Call& call) { return call.Number(call.sockets().last().timestamp); }

napi_value CopyOverflow(const Call& call) {
  const os::Room target = call.Bytes(0);
  const Span overflow = call.sockets().overflow();
  Call::Expect(target.size <= overflow.size);
  std::copy_n(overflow.data, target.size, target.data);
  return nullptr;
}

napi_value ReceiveIcmpError(const Call& call) {
  uint8_t quoted[8];
  os::IcmpError report;
  const int size = os::ReceiveIcmpError(call.Owned(), {quoted, sizeof quoted}, report);
  if (size < 0) return call.Number(size);
  return call.Object({
      {"errno", call.Number(-report.error)},
      {"type", call.Number(report.type)},
      {"code", call.Number(report.code)},
      {"mtu", call.Number(report.mtu)},
      {"reporter", call.Buffer(report.reporter)},
      {"destination", call.Buffer(report.destination)},
      {"quoted", call.Buffer(quoted, std::min<size_t>(size, sizeof quoted))},
  });
}

napi_value GetOption(const Call& call) {
  return call.Number(os::GetOption(call.Int(0), call.OptionName(1)));
}

napi_value SetOption(const Call& call) {
  return call.Number(os::SetOption(call.Int(0), call.OptionName(1), call.Int(2)));
}

napi_value GetDevice(const Call& call) {
  std::string name;
  const int status = os::GetDevice(call.Int(0), name);
  return status < 0 ? call.Number(status) : call.Buffer(name);
}

napi_value SetDevice(const Call& call) {
  return call.Number(os::SetDevice(call.Int(0), call.Name(1)));
}

template <bool kJoin>
napi_value SetMembership(const Call& call) {
  return call.Number(os::SetMembership(call.Owned(), kJoin, call.Address(1), call.Address(2)));
}

napi_value FilterEchoReplies(const Call& call) {
  return call.Number(os::FilterEchoReplies(call.Owned(), static_cast<uint32_t>(call.Int(1))));
}

napi_value PeerCredentials(const Call& call) {
  os::Credentials peer;
  const int status = os::PeerCredentials(call.Int(0), peer);
  if (status < 0) return call.Number(status);
  return call.Object({
      {"pid", call.Number(peer.pid)},
      {"uid", call.Number(peer.uid)},
      {"gid", call.Number(peer.gid)},
  });
}

napi_value WallClock(const Call& call) { return call.Number(os::WallClock()); }

template <napi_value (*Function)(const Call&)>
napi_value Guarded(napi_env env, napi_callback_info info) {
  try {
    return Function(Call(env, info));
  } catch (const std::exception& error) {
    napi_throw_error(env, nullptr, error.what());
    return nullptr;
  }
}

constexpr struct {
  const char* name;
  napi_callback function;
} kFunctions[] = {
    {"open", Guarded<Open>},
    {"release", Guarded<Release>},
    {"close", Guarded<Close>},
    {"watch", Guarded<Watch>},
    {"composeAddress", Guarded<ComposeAddress>},
    {"splitAddress", Guarded<SplitAddress>},
    {"bind", Guarded<WithAddress<os::Bind>>},
    {"connect", Guarded<WithAddress<os::Connect>>},
    {"localAddress", Guarded<FindAddress<os::LocalAddress>>},
    {"peerAddress", Guarded<FindAddress<os::PeerAddress>>},
    {"send", Guarded<Send>},
    {"receive", Guarded<Receive<false>>},
    {"receiveStamped", Guarded<Receive<true>>},
    {"lastSender", Guarded<LastSender>},
    {"lastTimestamp", Guarded<LastTimestamp>},
    {"copyOverflow", Guarded<CopyOverflow>},
    {"receiveIcmpError", Guarded<ReceiveIcmpError>},
    {"joinGroup", Guarded<SetMembership<true>>},
    {"leaveGroup", Guarded<SetMembership<false>>},
    {"setMulticastInterface", Guarded<WithAddress<os::SetMulticastInterface>>},
    {"filterEchoReplies", Guarded<FilterEchoReplies>},
    {"getOption", Guarded<GetOption>},
    {"setOption", Guarded<SetOption>},
    {"getDevice", Guarded<GetDevice>},
    {"setDevice", Guarded<SetDevice>},
    {"peerCredentials", Guarded<PeerCredentials>},
    {"wallClock", Guarded<WallClock>},
};

}  // namespace
}  // namespace hashwright::binding

NAPI_MODULE_INIT() {
  using namespace hashwright::binding;
  // If a step fails, the loader finds no contract.
  Sockets* sockets = Sockets::Create(env);
  if (sockets == nullptr) return exports;
  napi_value value;
  for (const auto& [name, function] : kFunctions) {
    if (napi_create_function(env, name, NAPI_AUTO_LENGTH, function, sockets, &value) != napi_ok ||
        napi_set_named_property(env, exports, name, value) != napi_ok) {
      return exports;
    }
  }
  if (napi_create_string_latin1(env, HASHWRIGHT_CONTRACT, NAPI_AUTO_LENGTH, &value) == napi_ok) {
    napi_set_named_property(env, exports, "contract", value);
  }
  return exports;
}
