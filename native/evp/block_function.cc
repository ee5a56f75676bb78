#include "evp/block_function.h"

#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/md5.h>
#include <openssl/sha.h>

#include <cstring>

#if defined(OPENSSL_NO_DEPRECATED_3_0) || defined(OPENSSL_NO_MD5)

namespace hashwright::evp {

BlockFunction FindBlockFunction(std::string_view) { return nullptr; }

}  // namespace hashwright::evp

#else

// Deprecated, so a host may lack them; the addon must load there all the same.
#if defined(__GNUC__) && !defined(_WIN32)
#pragma weak MD5_Update
#pragma weak SHA1_Update
#pragma weak SHA256_Update
#pragma weak SHA512_Update
#endif

namespace hashwright::evp {
namespace {

template <typename Context>
using Update = int (*)(Context*, const void*, size_t);

// Each context begins with its chaining value. With nothing buffered, whole blocks go straight to
// the compression function.
template <typename Context, size_t kStateSize, size_t kBlockSize>
BlockFunction Wrap(Update<Context> function) {
  static const Update<Context> update = function;
  if (update == nullptr) return nullptr;
  return [](void* state, const uint8_t* blocks, size_t block_count) {
    Context context;
    context.Nl = context.Nh = context.num = 0;
    std::memcpy(&context, state, kStateSize);
    update(&context, blocks, block_count * kBlockSize);
    std::memcpy(state, &context, kStateSize);
  };
}

}  // namespace

BlockFunction FindBlockFunction(std::string_view algorithm) {
  if (algorithm == "md5") return Wrap<MD5_CTX, 16, 64>(MD5_Update);
  if (algorithm == "sha1") return Wrap<SHA_CTX, 20, 64>(SHA1_Update);
  if (algorithm == "sha224" || algorithm == "sha256") {
    return Wrap<SHA256_CTX, 32, 64>(SHA256_Update);
  }
  if (algorithm == "sha384" || algorithm == "sha512" || algorithm == "sha512-224" ||
      algorithm == "sha512-256") {
    return Wrap<SHA512_CTX, 64, 128>(SHA512_Update);
  }
  return nullptr;
}

}  // namespace hashwright::evp

#endif
