#include "evp/digest.h"

#include <openssl/crypto.h>

#include <stdexcept>

namespace hashwright::evp {

bool IsFips() { return EVP_default_properties_is_fips_enabled(nullptr) == 1; }

void Wipe(void* secret, size_t size) { OPENSSL_cleanse(secret, size); }

void Fail(const char* operation) {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  throw std::runtime_error(std::string("OpenSSL could not ") + operation + ": " +
                           (reason ? reason : "no reason given"));
}

Method::Method(const std::string& name) {
  ErrorQueueGuard guard;
  if (!name.empty()) md_.reset(EVP_MD_fetch(nullptr, name.c_str(), nullptr));
}

Digest::Digest(const Method& method)
    : context_(EVP_MD_CTX_new()), is_xof_(method && method.is_xof()) {
  if (!context_ || EVP_DigestInit_ex(context_.get(), method.get(), nullptr) != 1) {
    Fail("start a digest");
  }
}

Digest::Digest(const Digest& other)
    : context_(EVP_MD_CTX_new()), is_xof_(other.is_xof_), finished_(other.finished_) {
  if (!context_ || EVP_MD_CTX_copy_ex(context_.get(), other.context_.get()) != 1) {
    Fail("copy a digest");
  }
}

void Digest::StartIfFinished() {
  if (!finished_) return;
  if (EVP_DigestInit_ex2(context_.get(), nullptr, nullptr) != 1) Fail("start a digest");
  finished_ = false;
}

void Digest::Update(Span data) {
  StartIfFinished();
  if (EVP_DigestUpdate(context_.get(), data.data, data.size) != 1) {
    finished_ = true;
    Fail("update a digest");
  }
}

void Digest::Finish(uint8_t* digest, size_t size) {
  StartIfFinished();
  finished_ = true;
  if (size == 0) return;
  const int status = is_xof_ ? EVP_DigestFinalXOF(context_.get(), digest, size)
                             : EVP_DigestFinal_ex(context_.get(), digest, nullptr);
  if (status != 1) Fail("finish a digest");
}

}  // namespace hashwright::evp
