// This folder is the only code that sees OpenSSL. The addon links with none of it, but looks each
// function up in its host, so that it gets the host's security updates and FIPS settings, and still
// loads where there is no OpenSSL 3, as in Bun, Deno and Electron.
//
// The engine and the binding call it, on any thread. An object belongs to whoever made it, and one
// thread at a time may use it, unless it says otherwise. Nothing but `IsPresent`, `IsFips`,
// `HasFipsProvider`, `FindBlockFunction` and `Method` may be used where OpenSSL is absent.
#pragma once

#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/bn.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/params.h>
#include <openssl/provider.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>

#include <memory>

// clang-format off
#define HASHWRIGHT_OPENSSL_FUNCTIONS(EACH) \
  EACH(BN_bin2bn) EACH(BN_bn2binpad) EACH(BN_free) EACH(BN_num_bits) EACH(ECDSA_SIG_free) \
  EACH(ECDSA_SIG_get0_r) EACH(ECDSA_SIG_get0_s) EACH(ECDSA_SIG_new) EACH(ECDSA_SIG_set0) \
  EACH(ERR_clear_error) EACH(ERR_peek_last_error) EACH(ERR_pop_to_mark) \
  EACH(ERR_reason_error_string) EACH(ERR_set_mark) \
  EACH(EVP_DigestFinalXOF) EACH(EVP_DigestFinal_ex) EACH(EVP_DigestInit_ex) \
  EACH(EVP_DigestInit_ex2) EACH(EVP_DigestSign) EACH(EVP_DigestSignInit) EACH(EVP_DigestUpdate) \
  EACH(EVP_DigestVerify) EACH(EVP_DigestVerifyInit) EACH(EVP_MAC_CTX_free) EACH(EVP_MAC_CTX_new) \
  EACH(EVP_MAC_fetch) EACH(EVP_MAC_final) EACH(EVP_MAC_free) EACH(EVP_MAC_init) \
  EACH(EVP_MAC_update) EACH(EVP_MD_CTX_copy_ex) EACH(EVP_MD_CTX_free) EACH(EVP_MD_CTX_get0_md) \
  EACH(EVP_MD_CTX_new) EACH(EVP_MD_fetch) EACH(EVP_MD_free) EACH(EVP_MD_get0_name) \
  EACH(EVP_MD_get0_provider) EACH(EVP_MD_get_block_size) EACH(EVP_MD_get_flags) \
  EACH(EVP_MD_get_size) EACH(EVP_PKCS82PKEY) EACH(EVP_PKEY_CTX_free) \
  EACH(EVP_PKEY_CTX_new_from_pkey) EACH(EVP_PKEY_CTX_set_rsa_padding) \
  EACH(EVP_PKEY_CTX_set_rsa_pss_saltlen) EACH(EVP_PKEY_CTX_set_signature_md) EACH(EVP_PKEY_free) \
  EACH(EVP_PKEY_get_bits) EACH(EVP_PKEY_get_bn_param) EACH(EVP_PKEY_get_size) EACH(EVP_PKEY_is_a) \
  EACH(EVP_PKEY_sign) EACH(EVP_PKEY_sign_init) EACH(EVP_PKEY_verify) EACH(EVP_PKEY_verify_init) \
  EACH(EVP_default_properties_is_fips_enabled) EACH(OSSL_PARAM_construct_end) \
  EACH(OSSL_PARAM_construct_utf8_string) EACH(OSSL_PROVIDER_get0_name) \
  EACH(OSSL_PROVIDER_get0_provider_ctx) EACH(OSSL_PROVIDER_query_operation) \
  EACH(OSSL_PROVIDER_unquery_operation) EACH(PKCS8_PRIV_KEY_INFO_free) EACH(d2i_ECDSA_SIG) \
  EACH(d2i_PKCS8_PRIV_KEY_INFO) EACH(d2i_PUBKEY) EACH(i2d_ECDSA_SIG)
// clang-format on

namespace hashwright::openssl {

struct Api {
#define HASHWRIGHT_DECLARE(name) decltype(&::name) name;
  HASHWRIGHT_OPENSSL_FUNCTIONS(HASHWRIGHT_DECLARE)
#undef HASHWRIGHT_DECLARE
};

// Filled as the addon loads: with every function, or with none.
extern const Api api;

// False also under HASHWRIGHT_OPENSSL=off, with which tests hide it.
inline bool IsPresent() { return api.EVP_MD_fetch != nullptr; }

template <auto Free>
struct Deleter {
  template <typename T>
  void operator()(T* object) const {
    (api.*Free)(object);
  }
};

template <typename T, auto Free>
using Owned = std::unique_ptr<T, Deleter<Free>>;

// Node reads the same per-thread queue, and an error left on it fails Node's next call.
class ErrorQueueGuard {
 public:
  ErrorQueueGuard() { api.ERR_set_mark(); }
  ~ErrorQueueGuard() { api.ERR_pop_to_mark(); }
  ErrorQueueGuard(const ErrorQueueGuard&) = delete;
  ErrorQueueGuard& operator=(const ErrorQueueGuard&) = delete;
};

}  // namespace hashwright::openssl
