// Lists directories and follows links, many in one job: handing work to another thread costs
// several times as much as listing a small directory. One I/O thread does it all while storage
// answers at once, and may then descend into subdirectories unasked. More threads join it when
// storage has to be waited for.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "engine/job.h"
#include "io/descriptors.h"
#include "io/latency.h"

namespace hashwright::engine {

struct ListRequest {
  std::string path;
  bool is_link;
};

class ListJob : public Job {
 public:
  // `latency` is what recent listings have shown. `io_depth` is 0 to follow it.
  ListJob(Pool& io_pool, std::vector<ListRequest> requests, size_t io_depth, bool may_descend,
          io::Latency latency);

  void Start();

  // These are for a finished job. The first gives `Listings` of binding.d.ts.
  std::string TakeListings();
  io::Latency latency() const { return latency_; }

 private:
  class Runner;

  struct Listing {
    io::DescriptorSlot slot;
    // Open for as long as some entries' kinds are unknown.
    std::optional<os::Directory> directory;
    std::vector<os::DirectoryEntry> entries;
    size_t unknown = 0;
    std::string record;
  };

  // A request, or one entry of its directory to examine.
  struct Task {
    const ListRequest* request;
    Listing* listing;
    os::DirectoryEntry* entry;
  };

  std::optional<Task> NextTask();
  bool HasTask() const;
  bool IsQuickSoFar() const;
  bool is_slow() const { return io_depth_ > 0 || latency_.is_slow(); }

  Pool& pool_;
  const std::vector<ListRequest> requests_;
  const size_t io_depth_;
  const bool may_descend_;
  uint64_t started_at_ = 0;

  os::Mutex mutex_;
  io::Latency latency_;
  // One for each request that has been started.
  std::deque<Listing> listings_;
  std::deque<Task> unknown_;
  size_t entries_ = 0;
  size_t runners_ = 0;
};

}  // namespace hashwright::engine
