#include "openssl/mac.h"

#include <openssl/core_names.h>

namespace hashwright::openssl {

Hmac::Hmac(const Method& method, Span key) {
  const Owned<EVP_MAC, &Api::EVP_MAC_free> mac(
      api.EVP_MAC_fetch(nullptr, OSSL_MAC_NAME_HMAC, nullptr));
  if (mac) context_.reset(api.EVP_MAC_CTX_new(mac.get()));
  char* digest_name = const_cast<char*>(api.EVP_MD_get0_name(method.get()));
  const OSSL_PARAM parameters[] = {
      api.OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest_name, 0),
      api.OSSL_PARAM_construct_end(),
  };
  // A null key would mean "keep the previous one".
  static const uint8_t kEmpty = 0;
  const uint8_t* key_data = key.size == 0 ? &kEmpty : key.data;
  if (!context_ || api.EVP_MAC_init(context_.get(), key_data, key.size, parameters) != 1) {
    Fail("start an HMAC");
  }
}

void Hmac::Update(Span data) {
  if (api.EVP_MAC_update(context_.get(), data.data, data.size) != 1) Fail("update an HMAC");
}

void Hmac::Finish(uint8_t* tag, size_t size) {
  size_t written = 0;
  if (api.EVP_MAC_final(context_.get(), tag, &written, size) != 1) Fail("finish an HMAC");
}

}  // namespace hashwright::openssl
