// Signing and verifying through EVP.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "bytes.h"
#include "openssl/api.h"
#include "openssl/digest.h"

namespace hashwright::openssl {

// OpenSSL cannot do this with this key. A wrong signature is never reported this way.
class SignatureError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Never changed once parsed, so threads may share it.
using SharedKey = std::shared_ptr<EVP_PKEY>;

SharedKey ParseSpki(Span der);
SharedKey ParsePkcs8(Span der);

struct SignatureSetup {
  SharedKey key;
  bool signing = false;
  // OpenSSL's name for the digest; empty for EdDSA.
  std::string digest;
  // Set for PSS, and may be one of OpenSSL's RSA_PSS_SALTLEN_ values.
  std::optional<int> salt_length;
  bool p1363 = false;
};

// A key and a scheme, set up once for any number of signatures. One thread at a time may use it.
// Its input is the message's digest or, for EdDSA, the message itself.
class SignatureContext {
 public:
  explicit SignatureContext(SignatureSetup setup);

  std::vector<uint8_t> Sign(Span input);
  bool Verify(Span input, Span signature);

  const SignatureSetup& setup() const { return setup_; }

  // A context stays with the provider that it was set up on, whatever the mode is now.
  bool predates_fips_switch() const { return fips_ != IsFips(); }

  // Null for EdDSA.
  const EVP_MD* digest() const { return digest_.get(); }

 private:
  void SetUpForDigests();
  void SetUpForMessages();
  EVP_MD_CTX* FreshMessageContext();

  SignatureSetup setup_;
  bool fips_ = IsFips();
  // The size of r and of s in a P1363 signature; zero for any other.
  size_t half_size_ = 0;
  Owned<EVP_MD, &Api::EVP_MD_free> digest_;
  Owned<EVP_PKEY_CTX, &Api::EVP_PKEY_CTX_free> context_;
  Owned<EVP_MD_CTX, &Api::EVP_MD_CTX_free> blank_;
  Owned<EVP_MD_CTX, &Api::EVP_MD_CTX_free> message_context_;
};

// Hashes one message after another, each in as many pieces as the caller likes.
class MessageHasher {
 public:
  MessageHasher();

  void Start(const EVP_MD* digest);
  void Update(Span piece);
  // Valid until the next call.
  Span Finish();

 private:
  Owned<EVP_MD_CTX, &Api::EVP_MD_CTX_free> context_;
  uint8_t digest_[EVP_MAX_MD_SIZE];
};

}  // namespace hashwright::openssl
