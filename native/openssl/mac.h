#pragma once

#include "openssl/digest.h"

namespace hashwright::openssl {

// OpenSSL's own HMAC, for one message. It wipes its key when it is destroyed.
class Hmac {
 public:
  Hmac(const Method& method, Span key);

  void Update(Span data);
  void Finish(uint8_t* tag, size_t size);

 private:
  Owned<EVP_MAC_CTX, &Api::EVP_MAC_CTX_free> context_;
};

}  // namespace hashwright::openssl
