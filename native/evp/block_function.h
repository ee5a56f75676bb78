// OpenSSL's single-stream compression functions. EVP cannot export or import a digest's state,
// which a message that leaves its lane and a digest that is saved both need.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hashwright::evp {

// `state` is the chaining value in the host's byte order: 64-bit words for the SHA-512 family, and
// 32-bit words otherwise.
using BlockFunction = void (*)(void* state, const uint8_t* blocks, size_t block_count);

// By canonical name. Null for anything but MD5, SHA-1 and SHA-2, and where the host's OpenSSL was
// built without its low-level interface.
BlockFunction FindBlockFunction(std::string_view algorithm);

}  // namespace hashwright::evp
