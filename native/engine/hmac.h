// HMAC for whole messages. EVP_MAC would keep the key in a reused context, and costs more per call
// than the hashing, so these run RFC 2104 over EVP digests; in FIPS mode they use EVP_MAC.
#pragma once

#include <vector>

#include "engine/algorithm.h"

namespace hashwright::engine {

// `hasher` is an idle one of the same algorithm.
void HmacOne(const Algorithm& algorithm, Hasher& hasher, Span key, Span message, uint8_t* tag);

void HmacMany(const Algorithm& algorithm, Hasher& hasher, Span key,
              const std::vector<Span>& messages, uint8_t* tags);

}  // namespace hashwright::engine
