#include "engine/round.h"

#include <algorithm>

namespace hashwright::engine {
namespace {

// Lanes drain at each flush; this many tasks make that cheap, and still fit the cache.
constexpr size_t kMaxTasks = 2048;

}  // namespace

Round::Round(Choice choice) : choice_(choice), plan_(choice.algorithm->plan()) {}

void Round::AddWhole(Span message, uint8_t* digest) {
  if (plan_) {
    tasks_.push_back({message.data, message.size, nullptr, nullptr, digest});
    if (tasks_.size() >= kMaxTasks) Flush();
    return;
  }
  if (!hasher_) hasher_.emplace(*choice_.algorithm);
  hasher_->Hash(message, digest, choice_.length);
}

void Round::AddPiece(Partial& partial, Span piece, uint8_t* digest) {
  if (plan_ && !partial.hasher) {
    lanes::Midstate* state = &partial.midstate;
    tasks_.push_back({piece.data, piece.size, state->length == 0 ? nullptr : state,
                      digest ? nullptr : state, digest});
    return;
  }
  if (!partial.hasher) partial.hasher.emplace(*choice_.algorithm);
  partial.hasher->Update(piece);
  if (digest) partial.hasher->Finish(digest, choice_.length);
}

void Round::Flush() {
  if (!tasks_.empty()) lanes::Run(*plan_, tasks_.data(), tasks_.size());
  tasks_.clear();
}

void Round::HashChunks(Span data, size_t chunk_size, uint8_t* digests) {
  size_t done = 0;
  if (plan_) {
    done = data.size / chunk_size;
    // A short last chunk shares the lanes with some whole ones, instead of running alone.
    if (data.size % chunk_size != 0) done -= done % width();
    if (done > 0) lanes::RunEqual(*plan_, nullptr, data.data, chunk_size, done, digests);
  }
  for (size_t offset = done * chunk_size; offset < data.size; ++done) {
    const size_t size = std::min(chunk_size, data.size - offset);
    AddWhole({data.data + offset, size}, digests + done * choice_.length);
    offset += size;
  }
  Flush();
}

}  // namespace hashwright::engine
