// EVP's answers, which a kernel must match before it is used.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hashwright::evp {

// Hashes `count` messages of `size` bytes that lie back to back, and writes their digests back to
// back. False if OpenSSL refuses the algorithm.
bool ReferenceDigests(std::string_view algorithm, const uint8_t* data, size_t size, size_t count,
                      uint8_t* digests);

}  // namespace hashwright::evp
