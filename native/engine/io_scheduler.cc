#include "engine/io_scheduler.h"

#include <algorithm>

namespace hashwright::engine {
namespace {

// A request that has taken this long no longer counts, so that a dead mount stops no other files
// until it has all the descriptors.
constexpr uint64_t kOverdueAfter = 100 * os::kMillisecond;
// A pipe is asked less often the longer it has been silent.
constexpr uint64_t kShortestRetry = os::kMillisecond;
constexpr uint64_t kLongestRetry = 16 * os::kMillisecond;

uint64_t RetryTime(const FileMessage& file, uint64_t now) {
  const bool is_pipe =
      file.parked_for == Obstacle::kSilent || file.parked_for == Obstacle::kNotRegular;
  if (!is_pipe) return now + io::kLeaseInterval;
  return now + std::clamp((now - file.parked_at) / 8, kShortestRetry, kLongestRetry);
}

}  // namespace

class IoScheduler::Runner : public Runnable {
 public:
  explicit Runner(IoScheduler& io) : io_(io) {}

  bool Step() override {
    const std::optional<FileJob::Request> request = Begin();
    if (!request) return false;
    FileMessage& file = *request->file;
    Block block{};
    int64_t result = 0;
    io::WaitTimer timer;
    try {
      io::BufferPool& buffers = io_.service_.file_buffers();
      if (request->block != nullptr) {
        block.buffer = buffers.Take(request->range.size);
        result = file.reader->ReadAt(request->range, block.buffer.get());
        block.bytes = {block.buffer.get(), static_cast<size_t>(std::max<int64_t>(result, 0))};
      } else if (file.job.cancelled()) {
        file.Close();
      } else {
        block = file.ReadBlock(buffers);
      }
    } catch (...) {
      file.job.Fail();
    }
    End(*request, std::move(block), result, timer.Lap());
    return true;
  }

 private:
  std::optional<FileJob::Request> Begin() {
    const Service::Guard guard(io_.service_);
    std::optional<FileJob::Request> request;
    while (!request && !io_.jobs_.empty()) {
      FileJob& job = *io_.jobs_.front();
      io_.jobs_.splice(io_.jobs_.end(), io_.jobs_, io_.jobs_.begin());
      try {
        request = job.NextRequest();
      } catch (...) {
        job.Fail();
      }
      io_.service_.Update(job);
    }
    --io_.seeking_;
    if (request) place_ = io_.in_flight_.insert(io_.in_flight_.end(), os::Nanoseconds());
    io_.StartRunner();
    return request;
  }

  void End(const FileJob::Request& request, Block block, int64_t result, uint64_t waited) {
    const Service::Guard guard(io_.service_);
    ++io_.seeking_;
    io_.in_flight_.erase(place_);
    FileMessage& file = *request.file;
    auto& job = static_cast<FileJob&>(file.job);
    if (request.block != nullptr) {
      file.reader->Account(request.range, result);
      *request.block = std::move(block);
    } else if (block.bytes.size > 0) {
      file.blocks.push_back(std::move(block));
    }
    file.DropEmptyBlocks();
    file.is_exclusive = false;
    --file.reads;
    --job.reads_;
    // What never reached the storage says nothing about it.
    if (file.is_regular && file.reader && file.obstacle == Obstacle::kNone) job.NoteWait(waited);
    job.Advance(file);
    io_.service_.Update(job);
  }

  IoScheduler& io_;
  std::list<uint64_t>::iterator place_;
};

void IoScheduler::Update(FileJob& job) {
  const bool has_request = job.HasRequest();
  if (has_request && !job.io_place_) job.io_place_ = jobs_.insert(jobs_.end(), &job);
  if (!has_request && job.io_place_) jobs_.erase(*std::exchange(job.io_place_, std::nullopt));
  StartRunner();
}

void IoScheduler::StartRunner() {
  if (seeking_ > 0 || jobs_.empty()) return;
  const size_t depth = std::max(kDepth, jobs_.front()->settings_.io_depth) + overdue_;
  if (in_flight_.size() >= std::min(depth, kMaxThreads)) return;
  service_.StartIoRunner(std::make_unique<Runner>(*this), kMaxThreads);
  ++seeking_;
}

void IoScheduler::ParkIn(std::list<FileMessage*>& list, FileMessage& file) {
  file.parked_place = list.insert(list.end(), &file);
  file.parked_in = &list;
}

void IoScheduler::Park(FileMessage& file, Obstacle obstacle) {
  if (obstacle == Obstacle::kOverBudget) {
    if (!file.slot.TryTake(file.priority())) ParkIn(over_budget_[file.priority()], file);
    return;
  }
  // A descriptor will come free for as long as we hold any.
  const bool has_hope = obstacle == Obstacle::kNoDescriptors && io::FileReader::OpenCount() > 0;
  const bool is_same = std::exchange(file.parked_for, obstacle) == obstacle;
  file.tries = has_hope || !is_same || obstacle == Obstacle::kSilent ? 0 : file.tries + 1;
  file.parked_at = os::Nanoseconds();
  file.retry_at = RetryTime(file, file.parked_at);
  ParkIn(parked_, file);
  service_.TickBy(file.retry_at);
}

void IoScheduler::AwaitTurn(FileMessage& file) {
  file.pipe = file.reader->id();
  pipes_.emplace(*file.pipe, &file);
  if (!TryTurn(file)) Park(file, Obstacle::kNotRegular);
}

bool IoScheduler::TryTurn(FileMessage& file) {
  const auto is_ahead = [&](const auto& entry) {
    const FileMessage& other = *entry.second;
    return other.has_turn || (&other.job == &file.job && other.request.index < file.request.index);
  };
  const auto [first, end] = pipes_.equal_range(*file.pipe);
  if (std::any_of(first, end, is_ahead)) {
    // It opens again in its turn, and so waits for a writer of its own.
    file.Close();
    return false;
  }
  return file.has_turn = static_cast<FileJob&>(file.job).KnowsFilesBefore(file);
}

void IoScheduler::Unpark(FileMessage& file) {
  if (file.parked_in != nullptr) std::exchange(file.parked_in, nullptr)->erase(file.parked_place);
}

void IoScheduler::Forget(FileMessage& file) {
  Unpark(file);
  if (!file.pipe) return;
  const auto [first, end] = pipes_.equal_range(*file.pipe);
  pipes_.erase(std::find_if(first, end, [&](const auto& entry) { return entry.second == &file; }));
}

void IoScheduler::Resume(FileMessage& file) {
  auto& job = static_cast<FileJob&>(file.job);
  Unpark(file);
  job.Advance(file);
  service_.Update(job);
}

void IoScheduler::Admit() {
  for (auto& [priority, files] : over_budget_) {
    while (!files.empty() && files.front()->slot.TryTake(priority)) Resume(*files.front());
  }
}

bool IoScheduler::MayGoOn(FileMessage& file, uint64_t now) {
  if (now < file.retry_at) return false;
  file.retry_at = RetryTime(file, now);
  if (file.parked_for == Obstacle::kSilent) return file.reader->WaitForData(0);
  return file.parked_for != Obstacle::kNotRegular || TryTurn(file);
}

uint64_t IoScheduler::Tick(uint64_t now) {
  // Other JavaScript threads free descriptors too, and tell nobody.
  Admit();
  const auto is_recent = [&](uint64_t start) { return start + kOverdueAfter > now; };
  const auto recent = std::find_if(in_flight_.begin(), in_flight_.end(), is_recent);
  overdue_ = static_cast<size_t>(std::distance(in_flight_.begin(), recent));
  StartRunner();

  // Resuming one file can free others, so they are sorted first.
  std::list<FileMessage*> due;
  uint64_t next = UINT64_MAX;
  for (auto place = parked_.begin(); place != parked_.end();) {
    FileMessage& file = **place++;
    if (MayGoOn(file, now)) {
      due.splice(due.end(), parked_, file.parked_place);
      file.parked_in = &due;
    } else {
      next = std::min(next, file.retry_at);
    }
  }
  while (!due.empty()) Resume(*due.front());
  return next;
}

}  // namespace hashwright::engine
