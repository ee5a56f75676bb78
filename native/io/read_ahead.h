// Reads a large file on a thread of its own, so that copying it overlaps with hashing it.
#pragma once

#include <memory>

#include "bytes.h"
#include "io/file_reader.h"

namespace hashwright::io {

class ReadAhead {
 public:
  struct Piece {
    Span bytes;
    bool last;
  };

  // Null if `limit` of these run already in the process, or no thread can be had. Otherwise
  // `reader` is off limits until the last piece has been taken.
  static std::unique_ptr<ReadAhead> Start(FileReader& reader, size_t limit);

  explicit ReadAhead(FileReader& reader);
  ~ReadAhead();

  // Waits for the next piece, which stays valid until the call after.
  Piece Next();

 private:
  static constexpr size_t kPieces = 8;
  static constexpr size_t kPieceSize = 256 << 10;

  void Fill();

  FileReader& reader_;
  Memory ring_ = Allocate(kPieces * kPieceSize);
  Piece pieces_[kPieces] = {};
  os::Mutex mutex_;
  os::Condition changed_;
  uint64_t filled_ = 0;
  uint64_t taken_ = 0;
  uint64_t released_ = 0;
  bool stopping_ = false;
  os::Thread thread_;
};

}  // namespace hashwright::io
