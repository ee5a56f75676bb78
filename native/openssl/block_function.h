// OpenSSL's single-stream block functions, as kernels of one lane. EVP cannot export or import a
// digest's state, which a message that leaves its lane and a digest that is saved both need.
#pragma once

#include <optional>
#include <string_view>

#include "lanes/kernel.h"

namespace hashwright::openssl {

// By canonical name. Empty for anything but MD5, SHA-1 and SHA-2, and where the host's OpenSSL was
// built without its low-level interface.
std::optional<lanes::Kernel> FindBlockFunction(std::string_view algorithm);

}  // namespace hashwright::openssl
