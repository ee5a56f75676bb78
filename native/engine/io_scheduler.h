// All the waiting that files need, kept away from the hashing threads.
//
// Runners on the I/O pool serve the requests of file jobs in turn. One starts the next as soon as
// it has a request, so there are as many as there are requests that wait. A file that cannot go on
// yet is parked, and holds no thread: the service's monitor looks at it from time to time.
//
// Everything here needs the service's lock.
#pragma once

#include <list>
#include <map>

#include "engine/file_job.h"

namespace hashwright::engine {

class IoScheduler {
 public:
  // The most requests in flight, unless a caller asks for more, or some never return.
  static constexpr size_t kDepth = 128;
  static constexpr size_t kMaxThreads = 1024;

  explicit IoScheduler(Service& service) : service_(service) {}

  // Comes after any change to the job.
  void Update(FileJob& job);

  void Park(FileMessage& file, Obstacle obstacle);
  // Parks a pipe while it is being read under another name, or is to be first.
  void AwaitTurn(FileMessage& file);
  void Unpark(FileMessage& file);
  // Comes before a file is freed.
  void Forget(FileMessage& file);
  // Gives the descriptors that have come free to files that wait for one.
  void Admit();

  // Returns when to call it again.
  uint64_t Tick(uint64_t now);

  // Of all recent requests. A job goes by this until it has made its own.
  io::Latency latency;

 private:
  class Runner;

  void StartRunner();
  void ParkIn(std::list<FileMessage*>& list, FileMessage& file);
  bool TryTurn(FileMessage& file);
  bool MayGoOn(FileMessage& file, uint64_t now);
  void Resume(FileMessage& file);

  Service& service_;
  // Those with a request, in the order of their turns.
  std::list<FileJob*> jobs_;
  // When each request in flight began, oldest first.
  std::list<uint64_t> in_flight_;
  size_t overdue_ = 0;
  // Runners that are between requests.
  size_t seeking_ = 0;
  // Files that wait for the descriptor budget, by priority.
  std::map<io::Priority, std::list<FileMessage*>, std::greater<>> over_budget_;
  std::list<FileMessage*> parked_;
  std::multimap<os::FileId, FileMessage*> pipes_;
};

}  // namespace hashwright::engine
