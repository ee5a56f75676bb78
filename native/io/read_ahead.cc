#include "io/read_ahead.h"

#include <atomic>

namespace hashwright::io {
namespace {

std::atomic<size_t> running{0};

}  // namespace

std::unique_ptr<ReadAhead> ReadAhead::Start(FileReader& reader, size_t limit) {
  if (running >= limit) return nullptr;
  auto ahead = std::make_unique<ReadAhead>(reader);
  if (!ahead->thread_.Start([self = ahead.get()] { self->Fill(); })) return nullptr;
  return ahead;
}

ReadAhead::ReadAhead(FileReader& reader) : reader_(reader) { ++running; }

ReadAhead::~ReadAhead() {
  {
    os::Lock lock(mutex_);
    stopping_ = true;
    changed_.WakeAll();
  }
  thread_.Join();
  --running;
}

ReadAhead::Piece ReadAhead::Next() {
  os::Lock lock(mutex_);
  released_ = taken_;
  // Waking the reader costs this thread time, so it is woken for half a ring at once.
  if (filled_ - released_ == kPieces / 2) changed_.WakeAll();
  while (taken_ == filled_) changed_.Wait(mutex_);
  return pieces_[taken_++ % kPieces];
}

void ReadAhead::Fill() {
  for (uint64_t next = 0;; ++next) {
    uint8_t* buffer = ring_.get() + next % kPieces * kPieceSize;
    const Piece piece{{buffer, reader_.Read(buffer, kPieceSize)}, reader_.ended()};
    os::Lock lock(mutex_);
    pieces_[filled_++ % kPieces] = piece;
    changed_.WakeAll();
    while (!piece.last && !stopping_ && filled_ - released_ == kPieces) changed_.Wait(mutex_);
    if (piece.last || stopping_) return;
  }
}

}  // namespace hashwright::io
