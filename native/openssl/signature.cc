#include "openssl/signature.h"

#include <openssl/core_names.h>

#include <climits>
#include <utility>

namespace hashwright::openssl {
namespace {

using Number = Owned<BIGNUM, &Api::BN_free>;
// DSA and ECDSA signatures have the same DER form.
using SignaturePair = Owned<ECDSA_SIG, &Api::ECDSA_SIG_free>;

void Require(bool succeeded, const char* failure) {
  if (succeeded) return;
  const char* reason = api.ERR_reason_error_string(api.ERR_peek_last_error());
  throw SignatureError(reason ? std::string(failure) + ": " + reason : failure);
}

long DerLength(Span der) {
  Require(der.size > 0 && der.size <= INT_MAX, "the key has an impossible size");
  return static_cast<long>(der.size);
}

SharedKey Adopt(EVP_PKEY* key) {
  Require(key != nullptr, "the key cannot be read");
  return SharedKey(key, api.EVP_PKEY_free);
}

size_t HalfSize(const EVP_PKEY* key) {
  if (api.EVP_PKEY_is_a(key, "EC")) return (api.EVP_PKEY_get_bits(key) + 7) / 8;
  BIGNUM* q = nullptr;
  Require(api.EVP_PKEY_is_a(key, "DSA") &&
              api.EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_FFC_Q, &q) == 1,
          "P1363 needs a DSA or EC key");
  return (api.BN_num_bits(Number(q).get()) + 7) / 8;
}

std::vector<uint8_t> DerToP1363(const std::vector<uint8_t>& der, size_t half_size) {
  const uint8_t* cursor = der.data();
  SignaturePair pair(api.d2i_ECDSA_SIG(nullptr, &cursor, static_cast<long>(der.size())));
  std::vector<uint8_t> joined(2 * half_size);
  const int half = static_cast<int>(half_size);
  Require(
      pair && api.BN_bn2binpad(api.ECDSA_SIG_get0_r(pair.get()), joined.data(), half) == half &&
          api.BN_bn2binpad(api.ECDSA_SIG_get0_s(pair.get()), joined.data() + half, half) == half,
      "the signature cannot be converted");
  return joined;
}

std::vector<uint8_t> P1363ToDer(Span joined) {
  const int half = static_cast<int>(joined.size / 2);
  Number r(api.BN_bin2bn(joined.data, half, nullptr));
  Number s(api.BN_bin2bn(joined.data + half, half, nullptr));
  SignaturePair pair(api.ECDSA_SIG_new());
  Require(r && s && pair, "out of memory");
  api.ECDSA_SIG_set0(pair.get(), r.release(), s.release());
  const int size = api.i2d_ECDSA_SIG(pair.get(), nullptr);
  Require(size > 0, "the signature cannot be converted");
  std::vector<uint8_t> der(size);
  uint8_t* cursor = der.data();
  Require(api.i2d_ECDSA_SIG(pair.get(), &cursor) == size, "the signature cannot be converted");
  return der;
}

// OpenSSL gives a null pointer meanings of its own, even with a size of zero.
const uint8_t* Pointer(Span bytes) {
  static const uint8_t nothing = 0;
  return bytes.size == 0 ? &nothing : bytes.data;
}

}  // namespace

SharedKey ParseSpki(Span der) {
  const ErrorQueueGuard guard;
  const long length = DerLength(der);
  return Adopt(api.d2i_PUBKEY(nullptr, &der.data, length));
}

SharedKey ParsePkcs8(Span der) {
  const ErrorQueueGuard guard;
  const long length = DerLength(der);
  Owned<PKCS8_PRIV_KEY_INFO, &Api::PKCS8_PRIV_KEY_INFO_free> info(
      api.d2i_PKCS8_PRIV_KEY_INFO(nullptr, &der.data, length));
  return Adopt(info ? api.EVP_PKCS82PKEY(info.get()) : nullptr);
}

SignatureContext::SignatureContext(SignatureSetup setup) : setup_(std::move(setup)) {
  const ErrorQueueGuard guard;
  if (setup_.digest.empty()) {
    SetUpForMessages();
  } else {
    SetUpForDigests();
  }
}

void SignatureContext::SetUpForDigests() {
  digest_.reset(api.EVP_MD_fetch(nullptr, setup_.digest.c_str(), nullptr));
  Require(digest_ != nullptr, "the digest is not available");
  context_.reset(api.EVP_PKEY_CTX_new_from_pkey(nullptr, setup_.key.get(), nullptr));
  EVP_PKEY_CTX* context = context_.get();
  const auto init = setup_.signing ? api.EVP_PKEY_sign_init : api.EVP_PKEY_verify_init;
  Require(context && init(context) == 1, "the key cannot be used");
  if (setup_.salt_length) {
    Require(api.EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PSS_PADDING) == 1 &&
                api.EVP_PKEY_CTX_set_rsa_pss_saltlen(context, *setup_.salt_length) == 1,
            "the PSS settings do not suit the key");
  }
  Require(api.EVP_PKEY_CTX_set_signature_md(context, digest_.get()) == 1,
          "the digest does not suit the key");
  if (setup_.p1363) half_size_ = HalfSize(setup_.key.get());
}

void SignatureContext::SetUpForMessages() {
  // With any other key, OpenSSL would silently choose a digest.
  Require(api.EVP_PKEY_is_a(setup_.key.get(), "ED25519") ||
              api.EVP_PKEY_is_a(setup_.key.get(), "ED448"),
          "the key needs a digest");
  blank_.reset(api.EVP_MD_CTX_new());
  message_context_.reset(api.EVP_MD_CTX_new());
  const auto init = setup_.signing ? api.EVP_DigestSignInit : api.EVP_DigestVerifyInit;
  Require(blank_ && message_context_ &&
              init(blank_.get(), nullptr, nullptr, nullptr, setup_.key.get()) == 1,
          "the key cannot be used");
}

// A context is spent after one message, and copying one costs less than setting one up.
EVP_MD_CTX* SignatureContext::FreshMessageContext() {
  Require(api.EVP_MD_CTX_copy_ex(message_context_.get(), blank_.get()) == 1, "out of memory");
  return message_context_.get();
}

std::vector<uint8_t> SignatureContext::Sign(Span input) {
  const ErrorQueueGuard guard;
  const int most = api.EVP_PKEY_get_size(setup_.key.get());
  Require(setup_.signing && most > 0, "the key was not set up to sign");
  std::vector<uint8_t> signature(most);
  size_t size = signature.size();
  const int status = context_ ? api.EVP_PKEY_sign(context_.get(), signature.data(), &size,
                                                  Pointer(input), input.size)
                              : api.EVP_DigestSign(FreshMessageContext(), signature.data(), &size,
                                                   Pointer(input), input.size);
  Require(status == 1, "signing failed");
  signature.resize(size);
  return half_size_ == 0 ? signature : DerToP1363(signature, half_size_);
}

bool SignatureContext::Verify(Span input, Span signature) {
  const ErrorQueueGuard guard;
  Require(!setup_.signing, "the key was not set up to verify");
  // Parts of OpenSSL narrow the size to an int.
  if (signature.size == 0 || signature.size > INT_MAX) return false;
  if (!context_) {
    return api.EVP_DigestVerify(FreshMessageContext(), signature.data, signature.size,
                                Pointer(input), input.size) == 1;
  }
  if (input.size != static_cast<size_t>(api.EVP_MD_get_size(digest_.get()))) return false;
  std::vector<uint8_t> der;
  if (half_size_ != 0) {
    if (signature.size != 2 * half_size_) return false;
    der = P1363ToDer(signature);
    signature = {der.data(), der.size()};
  }
  return api.EVP_PKEY_verify(context_.get(), signature.data, signature.size, input.data,
                             input.size) == 1;
}

MessageHasher::MessageHasher() : context_(api.EVP_MD_CTX_new()) {
  Require(context_ != nullptr, "out of memory");
}

void MessageHasher::Start(const EVP_MD* digest) {
  const ErrorQueueGuard guard;
  Require(api.EVP_DigestInit_ex(context_.get(), digest, nullptr) == 1, "hashing failed");
}

void MessageHasher::Update(Span piece) {
  const ErrorQueueGuard guard;
  Require(api.EVP_DigestUpdate(context_.get(), Pointer(piece), piece.size) == 1, "hashing failed");
}

Span MessageHasher::Finish() {
  const ErrorQueueGuard guard;
  unsigned size = 0;
  Require(api.EVP_DigestFinal_ex(context_.get(), digest_, &size) == 1, "hashing failed");
  return {digest_, size};
}

}  // namespace hashwright::openssl
