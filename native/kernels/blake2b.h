// BLAKE2b's block function (RFC 7693), on one message.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hashwright::kernels {

constexpr size_t kBlake2bBlockSize = 128;

constexpr uint64_t kBlake2bIv[8] = {
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

// `length` counts the message's bytes to the end of the first of these blocks, without padding.
// `is_last` is for a single block.
void Blake2bAvx2(uint64_t state[8], const uint8_t* blocks, size_t count, uint64_t length,
                 bool is_last);

}  // namespace hashwright::kernels
