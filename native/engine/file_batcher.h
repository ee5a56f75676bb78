// One thread's open files. Each step reads a piece of every one, and hashes the pieces together.
#pragma once

#include <memory>
#include <vector>

#include "engine/batcher.h"
#include "io/file_reader.h"
#include "io/read_ahead.h"

namespace hashwright::engine {

struct FileSettings {
  std::vector<DigestType> types;
  io::FileRules rules;
  size_t threads;
};

struct FileOutcome {
  uint64_t index;
  uint64_t size;
  io::FileStatus status;
  int error;
};

struct FileOutcomes {
  std::vector<FileOutcome> files;
  // For each file in turn, a digest of each type; meaningless for a file that failed.
  std::vector<uint8_t> digests;
};

struct OpenFile {
  OpenFile(const io::FileRequest& request, io::FileRules rules)
      : index(request.index), reader(request, rules) {}

  uint64_t index;
  uint64_t size = 0;
  io::FileReader reader;
  // One for each type; empty while the file may yet fit a single piece.
  std::vector<Hasher> hashers;
  // Declared after the reader that it uses, so that it stops first.
  std::unique_ptr<io::ReadAhead> ahead;
};

class FileBatcher {
 public:
  explicit FileBatcher(const FileSettings& settings);

  // How many long files are worth holding open together.
  size_t width() const { return width_; }

  // Files that go on into the next step.
  size_t held() const { return held_.size(); }

  // Starts a step with the next piece of every held file.
  void Begin();
  bool HasRoom() const;
  void Add(std::unique_ptr<OpenFile> file);
  // Ends the step, appends the files that it finished, and returns the bytes that it hashed.
  uint64_t Hash(FileOutcomes& outcomes);

  // These are for use between steps.
  std::unique_ptr<OpenFile> Release();
  // Gives a lone long file a reading thread, if fewer than `limit` have one.
  void ReadAheadIfAlone(size_t limit);
  // Waits a little, or until a held pipe has data.
  void Pause() const;

 private:
  struct Piece {
    OpenFile* file;
    Span bytes;
    bool last;
  };

  const FileSettings& settings_;
  std::vector<Batcher> batchers_;
  size_t width_ = 1;
  size_t piece_size_;
  size_t digests_size_ = 0;
  std::vector<std::unique_ptr<OpenFile>> held_;
  std::vector<std::unique_ptr<OpenFile>> ending_;
  std::vector<Piece> pieces_;
  size_t arena_used_ = 0;
};

}  // namespace hashwright::engine
