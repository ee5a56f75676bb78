#include "evp/reference_digest.h"

#include <openssl/evp.h>

#include <string>

#include "evp/handles.h"

namespace hashwright::evp {

bool ReferenceDigests(std::string_view algorithm, const uint8_t* data, size_t size, size_t count,
                      uint8_t* digests) {
  const ErrorQueueGuard guard;
  const Owned<EVP_MD, EVP_MD_free> md(
      EVP_MD_fetch(nullptr, std::string(algorithm).c_str(), nullptr));
  if (!md) return false;
  for (size_t i = 0; i < count; i++) {
    unsigned written = 0;
    if (EVP_Digest(data + i * size, size, digests, &written, md.get(), nullptr) != 1) return false;
    digests += written;
  }
  return true;
}

}  // namespace hashwright::evp
