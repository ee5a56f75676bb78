#include "openssl/block_function.h"

#include "openssl/api.h"

// After api.h, which lets deprecated declarations through.
#include <openssl/md5.h>
#include <openssl/sha.h>

#include <cstring>

#include "os/host.h"

namespace hashwright::openssl {

#if defined(OPENSSL_NO_DEPRECATED_3_0) || defined(OPENSSL_NO_MD5)

std::optional<lanes::Kernel> FindBlockFunction(std::string_view) { return std::nullopt; }

#else

namespace {

// Each context begins with its chaining value. With nothing buffered, whole blocks go straight to
// the block function.
template <typename Context, size_t ChainSize>
std::optional<lanes::Kernel> Wrap(const char* name) {
  static const auto update =
      reinterpret_cast<int (*)(Context*, const void*, size_t)>(os::FindHostFunction(name));
  if (update == nullptr) return std::nullopt;
  const auto run = [](const lanes::Pass& pass) {
    Context context;
    context.Nl = context.Nh = context.num = 0;
    std::memcpy(&context, pass.from, ChainSize);
    update(&context, pass.rows[0], pass.blocks * pass.block_size);
    if (pass.shared_block) update(&context, pass.shared_block->bytes, pass.block_size);
    std::memcpy(pass.to, &context, ChainSize);
  };
  return lanes::Kernel{1, run};
}

}  // namespace

std::optional<lanes::Kernel> FindBlockFunction(std::string_view algorithm) {
  if (!IsPresent()) return std::nullopt;
  if (algorithm == "md5") return Wrap<MD5_CTX, 16>("MD5_Update");
  if (algorithm == "sha1") return Wrap<SHA_CTX, 20>("SHA1_Update");
  if (algorithm == "sha224" || algorithm == "sha256") return Wrap<SHA256_CTX, 32>("SHA256_Update");
  if (algorithm == "sha384" || algorithm.substr(0, 6) == "sha512") {
    return Wrap<SHA512_CTX, 64>("SHA512_Update");
  }
  return std::nullopt;
}

#endif

}  // namespace hashwright::openssl
