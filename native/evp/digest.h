// Digests through EVP. Everything here throws std::runtime_error if OpenSSL fails.
#pragma once

#include <openssl/evp.h>

#include <string>

#include "evp/handles.h"
#include "span.h"

namespace hashwright::evp {

constexpr size_t kMaxDigestSize = 64;
constexpr size_t kMaxBlockSize = 168;

bool IsFips();

// Overwrites a secret in a way that the compiler may not drop.
void Wipe(void* secret, size_t size);

// Throws, and leaves the error queue empty for Node.
[[noreturn]] void Fail(const char* operation);

// A digest's implementation. Fetching one takes locks, so it is done once.
class Method {
 public:
  // Empty if the providers in use do not offer the algorithm.
  explicit Method(const std::string& name);

  explicit operator bool() const { return md_ != nullptr; }
  const EVP_MD* get() const { return md_.get(); }
  size_t digest_size() const { return static_cast<size_t>(EVP_MD_get_size(get())); }
  size_t block_size() const { return static_cast<size_t>(EVP_MD_get_block_size(get())); }
  bool is_xof() const { return (EVP_MD_get_flags(get()) & EVP_MD_FLAG_XOF) != 0; }

 private:
  Owned<EVP_MD, EVP_MD_free> md_;
};

class Digest {
 public:
  explicit Digest(const Method& method);
  Digest(const Digest& other);

  void Update(Span data);

  // Leaves the digest ready for another message. Only an XOF takes any `size`.
  void Finish(uint8_t* digest, size_t size);

 private:
  void StartIfFinished();

  Owned<EVP_MD_CTX, EVP_MD_CTX_free> context_;
  bool is_xof_;
  bool finished_ = false;
};

}  // namespace hashwright::evp
