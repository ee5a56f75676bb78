// Hashes a batch of messages in memory on several threads.
#pragma once

#include <vector>

#include "engine/hasher.h"
#include "engine/job.h"

namespace hashwright::engine {

// Either a list of messages, or `packed` cut into chunks of `chunk_size`.
struct Batch {
  size_t count() const {
    return chunk_size == 0 ? list.size()
                           : packed.size / chunk_size + (packed.size % chunk_size != 0);
  }
  Span at(size_t index) const;

  std::vector<Span> list;
  Span packed{nullptr, 0};
  size_t chunk_size = 0;
  // Copies that the spans point into.
  std::vector<Memory> storage;
};

class BatchJob : public Job {
 public:
  // `digests` has room for them all, and stays in place until the job is finished.
  BatchJob(DigestType type, Batch batch, uint8_t* digests);

  void Start(Pool& pool, size_t threads);

 private:
  class Runner;

  struct Claim {
    size_t first;
    size_t end;
  };

  // The next messages: a step's worth of short ones, and at most `long_wanted` long ones.
  Claim ClaimMessages(size_t long_wanted);

  const DigestType type_;
  const Batch batch_;
  uint8_t* const digests_;
  size_t width_ = 1;
  size_t step_bytes_ = 0;
  // A longer message is hashed a slice per step.
  size_t slice_size_ = 0;
  size_t long_per_thread_ = 1;
  os::Mutex mutex_;
  size_t next_ = 0;
};

}  // namespace hashwright::engine
