// A message whose pieces JavaScript hands over as they arrive.
//
// A piece is hashed at once on the JavaScript thread, or else copied to blocks for the service. The
// blocks of one stream, and of all together, are bounded: a write takes only what fits, and the
// caller waits for room. The end is always hashed on the JavaScript thread, which makes every call.
#pragma once

#include <list>

#include "engine/service.h"

namespace hashwright::engine {

class Stream;

// The blocks that all streams together may have. Guarded by the service's lock.
struct Staging {
  size_t blocks = 0;
  // Streams that need a block, in the order in which they asked.
  std::list<Stream*> waiting;
};

class Stream : public MessageJob {
 public:
  Stream(Service& service, Staging& staging, std::vector<DigestType> digest_types,
         bool has_company);

  // Returns how many bytes it took. They go to the service, which may use `thread_limit` threads,
  // unless that is 0 and no earlier bytes are still there.
  size_t Write(Span data, size_t thread_limit);
  // False if bytes are still with the service.
  bool End(uint8_t* digests);
  // Holds `waiter` until the Write or End that fell short is worth calling again.
  void Await(Job& waiter);
  // Comes before its owner lets go of it.
  void Close() {
    if (has_used_service_) Cancel();
  }

 private:
  size_t unfinished() const override { return !message_.blocks.empty(); }
  Demand demand() const override;
  Message* Next() override { return &message_; }
  void Advance(Message&) override;
  void Drop() override;
  void Clear() override;

  size_t Stage(Span data, Block* tail, size_t new_blocks);
  size_t Reserve(size_t wanted);
  void Recount();
  void LeaveLine();
  void ThrowIfCancelled() const;

  Staging& staging_;
  Message message_{*this};
  // Blocks that it may still add, and those together with its own as `staging_` has counted them.
  size_t reserved_ = 0;
  size_t counted_ = 0;
  // What the last block has room for.
  size_t room_ = 0;
  std::optional<std::list<Stream*>::iterator> place_in_line_;
  std::list<Hold> waiters_;
  bool is_ending_ = false;
  // False if the service is known to have nothing of it, so that no lock is needed.
  bool is_shared_ = false;
  bool has_used_service_ = false;
};

}  // namespace hashwright::engine
