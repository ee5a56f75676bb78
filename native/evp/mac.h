#pragma once

#include "evp/digest.h"

namespace hashwright::evp {

// OpenSSL's own HMAC, for one message. It wipes its key when it is destroyed.
class Hmac {
 public:
  Hmac(const Method& method, Span key);

  void Update(Span data);
  void Finish(uint8_t* tag, size_t size);

 private:
  Owned<EVP_MAC_CTX, EVP_MAC_CTX_free> context_;
};

}  // namespace hashwright::evp
