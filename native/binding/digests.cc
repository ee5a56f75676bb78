// One message, one call.
#include <cstring>

#include "binding/hmac_key.h"
#include "binding/output.h"
#include "binding/register.h"
#include "engine/hmac.h"
#include "evp/block_function.h"

namespace hashwright::binding {
namespace {

napi_value Hash(Call& call) {
  call.state.FollowFipsModeIfUsable();
  const uint32_t id = call.Uint32(call[0]);
  const size_t size = call.state.algorithm(id).digest_size;
  call.state.hasher(id).Hash(call.Message(call[1]), call.state.scratch.digest, size);
  return PresentDigest(call, size, call.Uint32(call[2]));
}

napi_value Hmac(Call& call) {
  const HmacKey key(call, call[1]);
  call.state.FollowFipsModeIfUsable();
  const uint32_t id = call.Uint32(call[0]);
  const engine::Algorithm& algorithm = HmacAlgorithm(call, id);
  engine::HmacOne(algorithm, call.state.hasher(id), key.bytes(), call.Message(call[2]),
                  call.state.scratch.digest);
  return PresentDigest(call, algorithm.digest_size, call.Uint32(call[3]));
}

napi_value Crc32(Call& call) {
  const engine::Algorithm& algorithm = call.state.algorithm(call.Uint32(call[0]));
  if (!algorithm.crc || algorithm.digest_size != 4) throw std::invalid_argument("not a 32-bit CRC");
  const Span data = call.Message(call[1]);
  const uint64_t crc = lanes::UpdateCrc(*algorithm.crc, call.Uint32(call[2]), data.data, data.size);
  napi_value result = nullptr;
  Check(napi_create_uint32(call.env, static_cast<uint32_t>(crc), &result));
  return result;
}

napi_value Crc64(Call& call) {
  uint64_t previous = 0;
  bool lossless = false;
  if (napi_get_value_bigint_uint64(call.env, call[1], &previous, &lossless) != napi_ok) {
    throw std::invalid_argument("expected a bigint");
  }
  const Span data = call.Message(call[0]);
  return Napi::BigInt::New(
      call.env, lanes::UpdateCrc(lanes::Crc::kCrc64Nvme, previous, data.data, data.size));
}

napi_value Compress(Call& call) {
  const engine::Algorithm& algorithm = call.state.algorithm(call.Uint32(call[0]));
  const evp::BlockFunction function = evp::FindBlockFunction(algorithm.name);
  if (!function || algorithm.fips) return Napi::Boolean::New(call.env, false);
  WritableSpan state{};
  const Span blocks = call.Bytes(call[2]);
  if (!call.TryArray(call[1], napi_int32_array, state) || state.size > 16 ||
      blocks.size % algorithm.block_size != 0) {
    throw std::invalid_argument("expected a state of up to 16 words, and whole blocks");
  }
  uint32_t halves[16] = {};
  std::memcpy(halves, state.data, 4 * state.size);
  const size_t count = blocks.size / algorithm.block_size;
  if (algorithm.block_size == 64) {
    function(halves, blocks.data, count);
  } else {
    uint64_t words[8];
    for (size_t i = 0; i < 8; ++i) words[i] = uint64_t{halves[2 * i]} << 32 | halves[2 * i + 1];
    function(words, blocks.data, count);
    for (size_t i = 0; i < 16; ++i)
      halves[i] = static_cast<uint32_t>(words[i / 2] >> (i % 2 ? 0 : 32));
  }
  std::memcpy(state.data, halves, 4 * state.size);
  return Napi::Boolean::New(call.env, true);
}

}  // namespace

void RegisterDigests(Napi::Env env, Napi::Object exports) {
  Export<Hash>(env, exports, "hash");
  Export<Hmac>(env, exports, "hmac");
  Export<Crc32>(env, exports, "crc32");
  Export<Crc64>(env, exports, "crc64");
  Export<Compress>(env, exports, "compress");
}

}  // namespace hashwright::binding
