#include "binding/output.h"

namespace hashwright::binding {
namespace {

enum Form : uint32_t { kBytes, kHex, kBase64, kBase64Url };

size_t WriteHex(Span bytes, char* text) {
  // Arithmetic instead of a table, which compilers turn into vector code.
  const auto digit = [](int value) { return static_cast<char>(value + (value < 10 ? '0' : 'W')); };
  for (size_t i = 0; i < bytes.size; ++i) {
    text[2 * i] = digit(bytes.data[i] >> 4);
    text[2 * i + 1] = digit(bytes.data[i] & 15);
  }
  return 2 * bytes.size;
}

size_t WriteBase64(Span bytes, bool url, char* text) {
  const char* alphabet = url ? "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
                             : "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const auto at = [&](size_t i) -> uint32_t { return i < bytes.size ? bytes.data[i] : 0; };
  size_t padded = 0;
  for (size_t i = 0; i < bytes.size; i += 3) {
    const uint32_t group = at(i) << 16 | at(i + 1) << 8 | at(i + 2);
    for (int shift = 18; shift >= 0; shift -= 6) text[padded++] = alphabet[group >> shift & 63];
  }
  const size_t unpadded = (4 * bytes.size + 2) / 3;
  for (size_t i = unpadded; i < padded; ++i) text[i] = '=';
  return url ? unpadded : padded;
}

}  // namespace

napi_value PresentDigest(const Call& call, size_t size, uint32_t form) {
  if (form == kBytes) return nullptr;
  if (form > kBase64Url) throw std::invalid_argument("no output form has this number");
  const Span digest{call.state.scratch->digest, size};
  char text[2 * engine::kMaxDigestSize];
  const size_t length =
      form == kHex ? WriteHex(digest, text) : WriteBase64(digest, form == kBase64Url, text);
  napi_value string = nullptr;
  Check(napi_create_string_latin1(call.env, text, length, &string));
  return string;
}

}  // namespace hashwright::binding
