#include "openssl/api.h"

#include <cstdlib>
#include <cstring>

#include "os/host.h"

namespace hashwright::openssl {
namespace {

// BoringSSL, LibreSSL and OpenSSL 1.1 have no providers, so they lack some of the functions.
Api LookUp() {
  const char* setting = std::getenv("HASHWRIGHT_OPENSSL");
  if (setting != nullptr && std::strcmp(setting, "off") == 0) return {};
  Api found{};
#define HASHWRIGHT_LOOK_UP(name)                                                    \
  found.name = reinterpret_cast<decltype(found.name)>(os::FindHostFunction(#name)); \
  if (found.name == nullptr) return {};
  HASHWRIGHT_OPENSSL_FUNCTIONS(HASHWRIGHT_LOOK_UP)
  return found;
}

}  // namespace

const Api api = LookUp();

}  // namespace hashwright::openssl
