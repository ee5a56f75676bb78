// Shares a queue of files among threads.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "engine/file_round.h"
#include "engine/job.h"

namespace hashwright::engine {

class FileJob : public Job {
 public:
  FileJob(FileSpec spec, Pool& pool) : spec_(std::move(spec)), pool_(pool) {}

  void Add(std::vector<FileRequest> requests);

  // The files finished since the last call.
  FileOutcomes TakeOutcomes();

 private:
  class Share;

  size_t Unfinished() const { return waiting_.size() + handed_over_.size() + held_; }
  // The most long files that one thread holds, so that few of them still use every thread.
  size_t FairShare() const { return (Unfinished() + spec_.threads - 1) / spec_.threads; }
  void StartShares();

  const FileSpec spec_;
  Pool& pool_;
  Mutex mutex_;
  std::deque<FileRequest> waiting_;
  // Partly hashed files that a thread had too many of.
  std::vector<std::unique_ptr<OpenFile>> handed_over_;
  size_t held_ = 0;
  size_t shares_ = 0;
  FileOutcomes outcomes_;
};

// Hashes one file on the calling thread. `on_bytes` hears the total now and then, and may throw.
FileOutcomes HashFileNow(const FileSpec& spec, const FileRequest& request,
                         const std::function<void(uint64_t)>& on_bytes);

}  // namespace hashwright::engine
