#include "engine/algorithm.h"

#include <stdexcept>
#include <utility>

namespace hashwright::engine {
namespace {

std::optional<lanes::Crc> FindCrc(const std::string& name) {
  if (name == "crc32") return lanes::Crc::kCrc32;
  if (name == "crc32c") return lanes::Crc::kCrc32c;
  if (name == "crc64nvme") return lanes::Crc::kCrc64Nvme;
  return std::nullopt;
}

}  // namespace

Algorithm::Algorithm(std::string canonical_name, bool in_fips_mode)
    : name(std::move(canonical_name)),
      fips(in_fips_mode),
      crc(FindCrc(name)),
      method(crc ? std::string() : name) {
  if (crc) {
    digest_size = *crc == lanes::Crc::kCrc64Nvme ? 8 : 4;
  } else if (method) {
    is_xof = method.is_xof();
    digest_size = is_xof ? 0 : method.digest_size();
    block_size = method.block_size();
    if (digest_size > evp::kMaxDigestSize || block_size > evp::kMaxBlockSize) {
      throw std::invalid_argument(name + " has a larger digest or block than the addon can hold");
    }
  }
}

Hasher::Hasher(const Algorithm& algorithm) {
  if (algorithm.crc) {
    crc_ = *algorithm.crc;
  } else if (algorithm.uses_blake2b_kernel()) {
    blake2b_.emplace();
  } else {
    digest_.emplace(algorithm.method);
  }
}

void Hasher::Update(Span data) {
  if (digest_) {
    digest_->Update(data);
  } else if (blake2b_) {
    blake2b_->Update(data.data, data.size);
  } else {
    crc_value_ = lanes::UpdateCrc(crc_, crc_value_, data.data, data.size);
  }
}

void Hasher::Finish(uint8_t* digest, size_t length) {
  if (digest_) return digest_->Finish(digest, length);
  if (blake2b_) return blake2b_->Finish(digest);
  uint64_t value = std::exchange(crc_value_, 0);
  for (size_t i = length; i-- > 0; value >>= 8) digest[i] = static_cast<uint8_t>(value);
}

}  // namespace hashwright::engine
