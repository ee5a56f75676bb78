// Lists one directory, a part at a time. Failures are libuv's negative error numbers.
#pragma once

#include <uv.h>

#include <cstdint>
#include <string>
#include <vector>

#include "engine/sync.h"

namespace hashwright::engine {

// The values are part of the contract in binding.d.ts.
enum class EntryKind : uint8_t { kFile, kDirectory, kLink, kPipe, kSocket, kDevice };

struct Entry {
  std::string name;
  EntryKind kind;
};

// What a link leads to. A broken one counts as a file, which fails with its cause when opened.
EntryKind FollowLink(const std::string& path);

class DirectoryReader : Pinned {
 public:
  explicit DirectoryReader(const std::string& path);
  ~DirectoryReader();

  // Returns whether there is more.
  bool ReadSome();
  int error() const { return error_; }

  // In the byte order of the paths at and below them.
  std::vector<Entry> TakeSorted();

 private:
  EntryKind KindOf(const uv_dirent_t& entry) const;

  const std::string path_;
  uv_dir_t* directory_ = nullptr;
  int error_ = 0;
  std::vector<Entry> entries_;
};

}  // namespace hashwright::engine
