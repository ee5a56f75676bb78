#include "engine/file_batcher.h"

#include <algorithm>

namespace hashwright::engine {
namespace {

// What a step reads should still be in the core's own cache when it is hashed.
constexpr size_t kStepBytes = 256 << 10;
constexpr size_t kMinPiece = 32 << 10;
constexpr size_t kMaxPiece = 128 << 10;
constexpr size_t kMaxWidth = 64;
constexpr size_t kMaxFilesPerStep = 96;
constexpr size_t kCacheLine = 64;
constexpr size_t kArenaSize = 3 << 20;
constexpr uint64_t kReadAheadFrom = 2 << 20;
constexpr int kPipeWaitMilliseconds = 10;

// Nothing stays in it between steps, so a thread needs one however many jobs it serves.
uint8_t* Arena() {
  thread_local const Memory arena = Allocate(kArenaSize + kCacheLine);
  return arena.get() + (kCacheLine - reinterpret_cast<uintptr_t>(arena.get()) % kCacheLine);
}

}  // namespace

FileBatcher::FileBatcher(const FileSettings& settings) : settings_(settings) {
  batchers_.reserve(settings.types.size());
  for (const DigestType& type : settings.types) {
    width_ = std::clamp(batchers_.emplace_back(type).width(), width_, kMaxWidth);
    digests_size_ += type.length;
  }
  piece_size_ = std::clamp(kStepBytes / width_ / kMinPiece * kMinPiece, kMinPiece, kMaxPiece);
  static_assert(kMaxWidth * (kMinPiece + 2 * kCacheLine) + 2 * kMaxPiece < kArenaSize);
}

void FileBatcher::Begin() {
  arena_used_ = 0;
  for (auto& file : std::exchange(held_, {})) Add(std::move(file));
}

bool FileBatcher::HasRoom() const {
  const size_t target = std::max(kStepBytes, width_ * piece_size_);
  return held_.size() < width_ && pieces_.size() < kMaxFilesPerStep &&
         arena_used_ + pieces_.size() * digests_size_ < target;
}

void FileBatcher::Add(std::unique_ptr<OpenFile> file) {
  Piece piece{file.get(), {}, false};
  if (file->ahead) {
    const io::ReadAhead::Piece next = file->ahead->Next();
    piece.bytes = next.bytes;
    piece.last = next.last;
  } else {
    uint8_t* buffer = Arena() + arena_used_;
    piece.bytes = {buffer, file->reader.Read(buffer, piece_size_)};
    piece.last = file->reader.ended();
    // The extra line keeps equal pieces from all falling on the same cache sets.
    arena_used_ += (piece.bytes.size / kCacheLine + 1) * kCacheLine;
  }
  file->size += piece.bytes.size;
  pieces_.push_back(piece);
  (piece.last ? ending_ : held_).push_back(std::move(file));
}

uint64_t FileBatcher::Hash(FileOutcomes& outcomes) {
  for (const auto& file : held_) {
    for (size_t i = file->hashers.size(); i < batchers_.size(); ++i) {
      file->hashers.push_back(batchers_[i].Start(held_.size()));
    }
  }
  size_t offset = outcomes.digests.size();
  // The spare byte keeps the pointer valid when every digest is empty.
  outcomes.digests.reserve(offset + ending_.size() * digests_size_ + 1);
  outcomes.digests.resize(offset + ending_.size() * digests_size_);
  for (size_t i = 0; i < batchers_.size(); offset += batchers_[i++].length()) {
    size_t ended = 0;
    for (const auto& [file, bytes, last] : pieces_) {
      uint8_t* digest = last ? outcomes.digests.data() + offset + ended++ * digests_size_ : nullptr;
      if (file->hashers.empty()) {
        batchers_[i].AddWhole(bytes, digest);
      } else {
        batchers_[i].AddPiece(file->hashers[i], bytes, digest);
      }
    }
    batchers_[i].Flush();
  }
  uint64_t hashed = 0;
  for (const Piece& piece : pieces_) hashed += piece.bytes.size;
  for (const auto& file : ending_) {
    outcomes.files.push_back(
        {file->index, file->size, file->reader.status(), file->reader.error()});
  }
  pieces_.clear();
  ending_.clear();
  return hashed;
}

std::unique_ptr<OpenFile> FileBatcher::Release() {
  std::unique_ptr<OpenFile> file = std::move(held_.back());
  held_.pop_back();
  return file;
}

void FileBatcher::ReadAheadIfAlone(size_t limit) {
  if (held_.size() != 1) return;
  OpenFile& file = *held_.front();
  if (!file.ahead && file.reader.remaining() >= kReadAheadFrom) {
    file.ahead = io::ReadAhead::Start(file.reader, limit);
  }
}

void FileBatcher::Pause() const {
  if (held_.empty() || held_.front()->ahead) return os::Sleep(1);
  held_.front()->reader.WaitForData(held_.size() == 1 ? kPipeWaitMilliseconds : 1);
}

}  // namespace hashwright::engine
