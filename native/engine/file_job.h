// Spreads a queue of files among threads.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "engine/file_batcher.h"
#include "engine/job.h"

namespace hashwright::engine {

class FileJob : public Job {
 public:
  FileJob(FileSettings settings, Pool& pool) : settings_(std::move(settings)), pool_(pool) {}

  void Add(std::vector<io::FileRequest> requests);

  // The files finished since the last call.
  FileOutcomes TakeOutcomes();

 private:
  class Runner;

  size_t Unfinished() const { return waiting_.size() + handed_over_.size() + held_; }
  // The most long files that one thread holds, so that few of them still use every thread.
  size_t FilesPerThread() const {
    return (Unfinished() + settings_.threads - 1) / settings_.threads;
  }
  void StartRunners();

  const FileSettings settings_;
  Pool& pool_;
  os::Mutex mutex_;
  std::deque<io::FileRequest> waiting_;
  // Partly hashed files that a thread had too many of.
  std::vector<std::unique_ptr<OpenFile>> handed_over_;
  size_t held_ = 0;
  size_t runner_count_ = 0;
  FileOutcomes outcomes_;
};

// Hashes one file on the calling thread. `on_bytes` hears the total now and then, and may throw.
FileOutcomes HashFileNow(const FileSettings& settings, const io::FileRequest& request,
                         const std::function<void(uint64_t)>& on_bytes);

}  // namespace hashwright::engine
