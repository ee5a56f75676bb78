// Picks lanes or one stream for the messages, and pieces of messages, that are at hand together.
#pragma once

#include <optional>
#include <vector>

#include "engine/algorithm.h"

namespace hashwright::engine {

// A message between two of its pieces.
struct Partial {
  lanes::Midstate midstate{};
  // Used instead of the midstate where there are no lanes, or pieces may end inside a block.
  std::optional<Hasher> hasher;
};

class Round {
 public:
  explicit Round(Choice choice);

  // How many long messages are worth working on together.
  size_t width() const { return plan_ ? lanes::Width(*plan_) : 1; }
  size_t length() const { return choice_.length; }

  // What is added must stay in place until Flush, and holds one piece of a message at most.
  void AddWhole(Span message, uint8_t* digest);

  // `digest` is null unless the piece is the last. Other pieces are whole blocks, unless the
  // message has a hasher of its own.
  void AddPiece(Partial& partial, Span piece, uint8_t* digest);

  void Flush();

  // Hashes, at once, the chunks of `chunk_size` that `data` consists of; the last may be short.
  void HashChunks(Span data, size_t chunk_size, uint8_t* digests);

 private:
  Choice choice_;
  const lanes::Plan* plan_;
  std::optional<Hasher> hasher_;
  std::vector<lanes::Task> tasks_;
};

}  // namespace hashwright::engine
