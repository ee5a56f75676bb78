#include "engine/file_round.h"

#include <algorithm>

namespace hashwright::engine {
namespace {

// What a round reads should still be in the core's own cache when it is hashed.
constexpr size_t kRoundBytes = 256 << 10;
constexpr size_t kMinPiece = 32 << 10;
constexpr size_t kMaxPiece = 128 << 10;
constexpr size_t kMaxWidth = 64;
constexpr size_t kMaxFilesPerRound = 96;
constexpr size_t kCacheLine = 64;
constexpr size_t kArenaSize = 3 << 20;
constexpr uint64_t kReadAheadFrom = 2 << 20;
constexpr int kPipeWaitMilliseconds = 10;

// Nothing stays in it between rounds, so a thread needs one however many jobs it serves.
uint8_t* Arena() {
  thread_local const Memory arena = Allocate(kArenaSize + kCacheLine);
  return arena.get() + (kCacheLine - reinterpret_cast<uintptr_t>(arena.get()) % kCacheLine);
}

}  // namespace

FileRound::FileRound(const FileSpec& spec) : spec_(spec) {
  rounds_.reserve(spec.choices.size());
  for (const Choice& choice : spec.choices) {
    width_ = std::clamp(rounds_.emplace_back(choice).width(), width_, kMaxWidth);
    digests_size_ += choice.length;
  }
  piece_size_ = std::clamp(kRoundBytes / width_ / kMinPiece * kMinPiece, kMinPiece, kMaxPiece);
  static_assert(kMaxWidth * (kMinPiece + 2 * kCacheLine) + 2 * kMaxPiece < kArenaSize);
}

void FileRound::Begin() {
  arena_used_ = 0;
  for (auto& file : std::exchange(held_, {})) Add(std::move(file));
}

bool FileRound::HasRoom() const {
  const size_t target = std::max(kRoundBytes, width_ * piece_size_);
  return held_.size() < width_ && pieces_.size() < kMaxFilesPerRound &&
         arena_used_ + pieces_.size() * digests_size_ < target;
}

void FileRound::Add(std::unique_ptr<OpenFile> file) {
  Piece piece{file.get(), {}, false};
  if (file->ahead) {
    const ReadAhead::Piece next = file->ahead->Next();
    piece.bytes = next.bytes;
    piece.last = next.last;
  } else {
    uint8_t* buffer = Arena() + arena_used_;
    piece.bytes = {buffer, file->reader.Read(buffer, piece_size_)};
    piece.last = file->reader.ended();
    // The extra line keeps equal pieces from all falling on the same cache sets.
    arena_used_ += (piece.bytes.size / kCacheLine + 1) * kCacheLine;
  }
  if (!piece.last && file->partials.empty()) {
    file->partials.resize(rounds_.size());
    // A pipe's pieces may end inside a block, which lanes cannot continue from.
    for (size_t i = 0; i < rounds_.size() && !file->reader.is_regular(); ++i) {
      file->partials[i].hasher.emplace(*spec_.choices[i].algorithm);
    }
  }
  file->size += piece.bytes.size;
  pieces_.push_back(piece);
  (piece.last ? ending_ : held_).push_back(std::move(file));
}

uint64_t FileRound::Hash(FileOutcomes& outcomes) {
  size_t offset = outcomes.digests.size();
  // The spare byte keeps the pointer valid when every digest is empty.
  outcomes.digests.reserve(offset + ending_.size() * digests_size_ + 1);
  outcomes.digests.resize(offset + ending_.size() * digests_size_);
  for (size_t i = 0; i < rounds_.size(); offset += rounds_[i++].length()) {
    size_t ended = 0;
    for (const auto& [file, bytes, last] : pieces_) {
      uint8_t* digest = last ? outcomes.digests.data() + offset + ended++ * digests_size_ : nullptr;
      if (file->partials.empty()) {
        rounds_[i].AddWhole(bytes, digest);
      } else {
        rounds_[i].AddPiece(file->partials[i], bytes, digest);
      }
    }
    rounds_[i].Flush();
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

std::unique_ptr<OpenFile> FileRound::Release() {
  std::unique_ptr<OpenFile> file = std::move(held_.back());
  held_.pop_back();
  return file;
}

void FileRound::ReadAheadIfAlone(size_t limit) {
  if (held_.size() != 1) return;
  OpenFile& file = *held_.front();
  if (!file.ahead && file.reader.remaining() >= kReadAheadFrom) {
    file.ahead = ReadAhead::Start(file.reader, limit);
  }
}

void FileRound::Pause() const {
  if (held_.empty() || held_.front()->ahead) return uv_sleep(1);
  held_.front()->reader.WaitForData(held_.size() == 1 ? kPipeWaitMilliseconds : 1);
}

}  // namespace hashwright::engine
