#include "engine/file_reader.h"

#include <sys/stat.h>

#include <algorithm>
#include <atomic>

#ifndef _WIN32
#include <poll.h>
#endif

namespace hashwright::engine {
namespace {

std::atomic<size_t> open_count{0};

// A synchronous libuv request, which needs no loop.
struct Request : uv_fs_t {
  ~Request() { uv_fs_req_cleanup(this); }
};

}  // namespace

size_t FileReader::OpenCount() { return open_count; }

FileReader::FileReader(const FileRequest& request, FileRules rules)
    : file_(request.descriptor), offset_(request.start), end_(request.end) {
  if (file_ < 0) {
    // Without NONBLOCK, opening a pipe waits for its writer, and cannot be cancelled.
    const int flags = UV_FS_O_RDONLY | UV_FS_O_NONBLOCK | UV_FS_O_NOCTTY |
                      (rules.no_follow ? UV_FS_O_NOFOLLOW : 0);
    Request open;
    file_ = uv_fs_open(nullptr, &open, request.path.c_str(), flags, 0, nullptr);
    owned_ = file_ >= 0;
  }
  if (file_ < 0) {
    End(FileStatus::kOpenFailed, file_);
  } else {
    Inspect(rules);
  }
}

void FileReader::Inspect(FileRules rules) {
  Request stat;
  if (const int error = uv_fs_fstat(nullptr, &stat, file_, nullptr)) {
    return End(FileStatus::kReadFailed, error);
  }
  const uint64_t type = stat.statbuf.st_mode & S_IFMT;
  if (type == S_IFDIR) return End(FileStatus::kReadFailed, UV_EISDIR);
  is_regular_ = type == S_IFREG;
  seeks_ = is_regular_ || offset_ > 0;
  if (!is_regular_) {
    if (rules.regular_only) End(FileStatus::kNotAFile);
    return;
  }
  size_before_ = stat.statbuf.st_size;
  modified_before_ = stat.statbuf.st_mtim;
  if (offset_ > size_before_) return End(FileStatus::kStartPastEnd);
  // Files in /proc claim a size of 0, and are read until they end.
  known_size_ = size_before_ > 0;
  if (known_size_) end_ = std::min(end_, size_before_);
  counted_ = owned_;
  if (counted_) ++open_count;
}

size_t FileReader::Read(uint8_t* buffer, size_t capacity) {
  size_t filled = 0;
  while (!ended_ && offset_ < end_ && filled < capacity) {
    // A pipe whose writer has not come yet would read as empty.
    if (!is_regular_ && !WaitForData(0)) return filled;
    const uint64_t wanted = std::min<uint64_t>(capacity - filled, end_ - offset_);
    const uv_buf_t target =
        uv_buf_init(reinterpret_cast<char*>(buffer + filled), static_cast<unsigned>(wanted));
    Request read;
    const int64_t position = seeks_ ? static_cast<int64_t>(offset_) : -1;
    const int count = uv_fs_read(nullptr, &read, file_, &target, 1, position, nullptr);
    if (count > 0) {
      filled += static_cast<size_t>(count);
      offset_ += static_cast<size_t>(count);
    } else if (count == 0 || count == UV_EOF) {
      end_ = offset_;
    } else if (count == UV_EAGAIN && !is_regular_) {
      return filled;
    } else if (count != UV_EINTR) {
      End(FileStatus::kReadFailed, count);
    }
  }
  if (!ended_ && offset_ == end_) EndIfUnchanged();
  return filled;
}

bool FileReader::WaitForData([[maybe_unused]] int milliseconds) const {
#ifdef _WIN32
  return true;
#else
  pollfd watched{file_, POLLIN, 0};
  return poll(&watched, 1, milliseconds) > 0;
#endif
}

void FileReader::EndIfUnchanged() {
  if (!is_regular_) return End(FileStatus::kOk);
  Request stat;
  if (const int error = uv_fs_fstat(nullptr, &stat, file_, nullptr)) {
    return End(FileStatus::kReadFailed, error);
  }
  const uv_stat_t& now = stat.statbuf;
  const bool same = now.st_size == size_before_ && now.st_mtim.tv_sec == modified_before_.tv_sec &&
                    now.st_mtim.tv_nsec == modified_before_.tv_nsec;
  End(same ? FileStatus::kOk : FileStatus::kChanged);
}

void FileReader::End(FileStatus status, int error) {
  ended_ = true;
  status_ = status;
  error_ = error;
  Close();
}

void FileReader::Close() {
  if (!std::exchange(owned_, false)) return;
  Request close;
  uv_fs_close(nullptr, &close, file_, nullptr);
  if (counted_) --open_count;
}

}  // namespace hashwright::engine
