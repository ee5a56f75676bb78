#include "io/listing.h"

#include <algorithm>
#include <cstring>
#include <new>

namespace hashwright::io {
namespace {

using Entry = os::DirectoryEntry;

// A directory's name goes on with a slash, as the paths below it do.
uint8_t ByteAt(const Entry& entry, size_t index) {
  if (index < entry.name.size()) return static_cast<uint8_t>(entry.name[index]);
  return entry.kind == os::FileKind::kDirectory ? '/' : 0;
}

bool ComesBefore(const Entry& a, const Entry& b) {
  const size_t shared = std::min(a.name.size(), b.name.size());
  const int order = std::memcmp(a.name.data(), b.name.data(), shared);
  return order != 0 ? order < 0 : ByteAt(a, shared) < ByteAt(b, shared);
}

void AppendNumber(std::string& bytes, size_t number) {
  if (number > INT32_MAX) throw std::bad_alloc();
  for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(number >> shift);
}

}  // namespace

void AppendListing(std::string& records, int error, std::vector<Entry> entries) {
  std::sort(entries.begin(), entries.end(), ComesBefore);
  size_t names_size = 0;
  for (const Entry& entry : entries) names_size += entry.name.size() + 1;
  AppendNumber(records, static_cast<size_t>(-error));
  AppendNumber(records, entries.size());
  AppendNumber(records, names_size);
  for (const Entry& entry : entries) records += static_cast<char>(entry.kind);
  for (const Entry& entry : entries) records.append(entry.name.c_str(), entry.name.size() + 1);
}

}  // namespace hashwright::io
