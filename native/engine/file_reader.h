// Reads one file, and notices if it changes meanwhile. It never maps the file: one that is cut
// short under a mapping kills the process.
#pragma once

#include <cstdint>
#include <string>

#include "engine/file_system.h"
#include "engine/sync.h"

namespace hashwright::engine {

struct FileRules {
  bool regular_only;
  bool no_follow;
};

struct FileRequest {
  uint64_t index;
  std::string path;
  // Used instead of the path unless negative, and left open.
  int descriptor;
  uint64_t start;
  uint64_t end;
};

// The values are part of the contract in binding.d.ts.
enum class FileStatus { kOk, kOpenFailed, kReadFailed, kChanged, kNotAFile, kStartPastEnd };

class FileReader : Pinned {
 public:
  // Files that readers in the whole process keep open between reads, pipes and devices aside.
  static size_t OpenCount();

  FileReader(const FileRequest& request, FileRules rules);
  ~FileReader() { Close(); }

  // Fills the buffer, unless the file ends or fails, or is a pipe with no more at hand.
  size_t Read(uint8_t* buffer, size_t capacity);

  bool WaitForData(int milliseconds) const { return fs::WaitForData(file_, milliseconds); }

  // Once true, the file is closed and `status` is final.
  bool ended() const { return ended_; }
  FileStatus status() const { return status_; }
  // libuv's number for why opening or reading failed.
  int error() const { return error_; }
  bool is_regular() const { return before_.type == fs::Type::kRegular; }
  // Bytes still expected; 0 if unknown.
  uint64_t remaining() const { return known_size_ ? end_ - offset_ : 0; }

 private:
  void Inspect(FileRules rules);
  void End(FileStatus status, int error = 0);
  void EndIfUnchanged();
  void Close();

  int file_;
  bool owned_ = false;
  bool counted_ = false;
  bool known_size_ = false;
  bool seeks_ = false;
  bool ended_ = false;
  FileStatus status_ = FileStatus::kOk;
  int error_ = 0;
  uint64_t offset_;
  uint64_t end_;
  fs::Status before_{fs::Type::kOther, 0, 0, 0};
};

}  // namespace hashwright::engine
