#pragma once

#include "binding/call.h"

namespace hashwright::binding {

// The digest in the scratch area as `form` asks: 0 leaves it there, 1 to 3 give hex, Base64 and
// unpadded Base64url.
napi_value PresentDigest(const Call& call, size_t size, uint32_t form);

}  // namespace hashwright::binding
