#include "engine/directory.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstring>

#include "engine/uv_request.h"

namespace hashwright::engine {
namespace {

constexpr size_t kEntriesPerRead = 256;

EntryKind KindOfMode(uint64_t mode) {
  switch (mode & S_IFMT) {
    case S_IFREG:
      return EntryKind::kFile;
    case S_IFDIR:
      return EntryKind::kDirectory;
    case S_IFLNK:
      return EntryKind::kLink;
#ifndef _WIN32
    case S_IFIFO:
      return EntryKind::kPipe;
    case S_IFSOCK:
      return EntryKind::kSocket;
#endif
    default:
      return EntryKind::kDevice;
  }
}

// A directory's name goes on with a slash, as the paths below it do.
uint8_t ByteAt(const Entry& entry, size_t index) {
  if (index < entry.name.size()) return static_cast<uint8_t>(entry.name[index]);
  return entry.kind == EntryKind::kDirectory ? '/' : 0;
}

bool ComesBefore(const Entry& a, const Entry& b) {
  const size_t shared = std::min(a.name.size(), b.name.size());
  const int order = std::memcmp(a.name.data(), b.name.data(), shared);
  return order != 0 ? order < 0 : ByteAt(a, shared) < ByteAt(b, shared);
}

}  // namespace

EntryKind FollowLink(const std::string& path) {
  UvRequest request;
  if (uv_fs_stat(nullptr, &request, path.c_str(), nullptr) < 0) return EntryKind::kFile;
  return KindOfMode(request.statbuf.st_mode);
}

DirectoryReader::DirectoryReader(const std::string& path) : path_(path) {
  UvRequest request;
  error_ = uv_fs_opendir(nullptr, &request, path_.c_str(), nullptr);
  if (error_ == 0) directory_ = static_cast<uv_dir_t*>(request.ptr);
}

DirectoryReader::~DirectoryReader() {
  UvRequest request;
  if (directory_) uv_fs_closedir(nullptr, &request, directory_, nullptr);
}

bool DirectoryReader::ReadSome() {
  if (error_ != 0) return false;
  uv_dirent_t found[kEntriesPerRead];
  directory_->dirents = found;
  directory_->nentries = kEntriesPerRead;
  // After `found`, because its clean-up frees the names there.
  UvRequest request;
  const int count = uv_fs_readdir(nullptr, &request, directory_, nullptr);
  if (count < 0) error_ = count;
  for (int i = 0; i < count; ++i) entries_.push_back({found[i].name, KindOf(found[i])});
  return count > 0;
}

std::vector<Entry> DirectoryReader::TakeSorted() {
  std::sort(entries_.begin(), entries_.end(), ComesBefore);
  return std::move(entries_);
}

EntryKind DirectoryReader::KindOf(const uv_dirent_t& entry) const {
  if (entry.type == UV_DIRENT_FILE) return EntryKind::kFile;
  if (entry.type == UV_DIRENT_DIR) return EntryKind::kDirectory;
  if (entry.type == UV_DIRENT_LINK) return EntryKind::kLink;
  // The rare kinds, and every entry on a file system that does not say.
  const std::string path = path_ + '/' + entry.name;
  UvRequest request;
  if (uv_fs_lstat(nullptr, &request, path.c_str(), nullptr) < 0) return EntryKind::kFile;
  return KindOfMode(request.statbuf.st_mode);
}

}  // namespace hashwright::engine
