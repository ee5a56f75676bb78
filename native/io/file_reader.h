// This folder opens, lists and reads files, and knows nothing of hashing. The engine's jobs call it
// on their threads, or on the JavaScript thread for a synchronous call. Whoever holds a reader owns
// its file, and one thread at a time may use it.
#pragma once

#include <cstdint>
#include <string>

#include "os/files.h"
#include "os/threads.h"

namespace hashwright::io {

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

// Reads one file, and notices if it changes meanwhile. It never maps the file: one that is cut
// short under a mapping kills the process.
class FileReader : os::Immovable {
 public:
  // Files that readers in the whole process keep open between reads, pipes and devices aside.
  static size_t OpenCount();
  // How many of those there may be, so that most descriptors are left to the program.
  static size_t OpenBudget();

  FileReader(const FileRequest& request, FileRules rules);
  ~FileReader() { Close(); }

  // Fills the buffer, unless the file ends or fails, or is a pipe with no more at hand.
  size_t Read(uint8_t* buffer, size_t capacity);

  bool WaitForData(int milliseconds) const { return os::WaitForData(file_, milliseconds); }

  // Once true, the file is closed and `status` is final.
  bool ended() const { return ended_; }
  FileStatus status() const { return status_; }
  // Node's number for why opening or reading failed.
  int error() const { return error_; }
  bool is_out_of_descriptors() const {
    return error_ == os::kProcessOutOfFiles || error_ == os::kSystemOutOfFiles;
  }
  bool is_regular() const { return before_.kind == os::FileKind::kFile; }
  // Bytes still expected; 0 if unknown.
  uint64_t remaining() const { return known_size_ ? end_ - offset_ : 0; }

 private:
  void Inspect(FileRules rules);
  void End(FileStatus status, int error = 0);
  void EndIfUnchanged();
  void Close();

  os::File file_;
  bool owned_ = false;
  bool counted_ = false;
  bool known_size_ = false;
  bool seeks_ = false;
  bool ended_ = false;
  FileStatus status_ = FileStatus::kOk;
  int error_ = 0;
  uint64_t offset_;
  uint64_t end_;
  os::FileInfo before_{os::FileKind::kDevice, 0, 0, 0};
};

}  // namespace hashwright::io
