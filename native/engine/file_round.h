// One thread's open files. Each round reads a piece of every one, and hashes the pieces together.
#pragma once

#include <memory>
#include <vector>

#include "engine/file_reader.h"
#include "engine/read_ahead.h"
#include "engine/round.h"

namespace hashwright::engine {

struct FileSpec {
  std::vector<Choice> choices;
  FileRules rules;
  size_t threads;
};

struct FileOutcome {
  uint64_t index;
  uint64_t size;
  FileStatus status;
  int error;
};

struct FileOutcomes {
  std::vector<FileOutcome> files;
  // For each file in turn, a digest for each choice; meaningless for a file that failed.
  std::vector<uint8_t> digests;
};

struct OpenFile {
  OpenFile(const FileRequest& request, FileRules rules)
      : index(request.index), reader(request, rules) {}

  uint64_t index;
  uint64_t size = 0;
  FileReader reader;
  // One for each choice; empty while the file may yet fit a single piece.
  std::vector<Partial> partials;
  // Declared after the reader that it uses, so that it stops first.
  std::unique_ptr<ReadAhead> ahead;
};

class FileRound {
 public:
  explicit FileRound(const FileSpec& spec);

  // How many long files are worth holding open together.
  size_t width() const { return width_; }

  // Files that go on into the next round.
  size_t held() const { return held_.size(); }

  // Starts a round with the next piece of every held file.
  void Begin();
  bool HasRoom() const;
  void Add(std::unique_ptr<OpenFile> file);
  // Ends the round, appends the files that it finished, and returns the bytes that it hashed.
  uint64_t Hash(FileOutcomes& outcomes);

  // These are for use between rounds.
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

  const FileSpec& spec_;
  std::vector<Round> rounds_;
  size_t width_ = 1;
  size_t piece_size_;
  size_t digests_size_ = 0;
  std::vector<std::unique_ptr<OpenFile>> held_;
  std::vector<std::unique_ptr<OpenFile>> ending_;
  std::vector<Piece> pieces_;
  size_t arena_used_ = 0;
};

}  // namespace hashwright::engine
