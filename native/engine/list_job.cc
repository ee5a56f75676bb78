#include "engine/list_job.h"

#include "engine/io_scheduler.h"
#include "io/listing.h"

namespace hashwright::engine {
namespace {

// A job starts no more requests once it is past either, so that hashing can begin. On slow storage
// it starts them all, since the next job would have to wait as long again.
constexpr uint64_t kEnoughTime = 3 * os::kMillisecond;
constexpr size_t kEnoughEntries = 2048;
constexpr size_t kEnoughSlowEntries = 16384;
constexpr size_t kEntriesPerRead = 256;

}  // namespace

class ListJob::Runner : public JobRunner {
 public:
  explicit Runner(ListJob& job) : JobRunner(job), job_(job) {}

 private:
  bool Work() override {
    if (!task_ && !Claim()) return false;
    io::WaitTimer timer;
    const auto [request, listing, entry] = *task_;
    bool is_done = true;
    if (entry != nullptr) {
      entry->kind = listing->directory->Examine(entry->name);
    } else if (request->is_link) {
      listing->entries.push_back({"", os::FollowLink(request->path)});
    } else {
      if (!listing->directory) listing->directory.emplace(request->path);
      is_done = !listing->directory->Read(listing->entries, kEntriesPerRead);
    }
    if (Report(is_done, timer.Lap())) Close(*request, *listing);
    return true;
  }

  bool Claim() {
    {
      os::Lock lock(job_.mutex_);
      task_ = job_.NextTask();
      if (!task_) --job_.runners_;
      const size_t depth = job_.io_depth_ > 0 ? job_.io_depth_ : IoScheduler::kDepth;
      if (!task_ || !job_.is_slow() || !job_.HasTask() || job_.runners_ >= depth) {
        return task_.has_value();
      }
      ++job_.runners_;
    }
    job_.pool_.Submit(std::make_unique<Runner>(job_), IoScheduler::kMaxThreads);
    return true;
  }

  // True if the listing is now whole.
  bool Report(bool is_done, uint64_t waited) {
    os::Lock lock(job_.mutex_);
    job_.latency_.Record(waited);
    if (!is_done) return false;
    const auto [request, listing, examined] = *std::exchange(task_, std::nullopt);
    if (examined != nullptr) return --listing->unknown == 0;
    if (listing->directory && listing->directory->error() != 0) listing->entries.clear();
    job_.entries_ += listing->entries.size();
    for (os::DirectoryEntry& entry : listing->entries) {
      if (entry.kind != os::FileKind::kUnknown) continue;
      job_.unknown_.push_back({request, listing, &entry});
      ++listing->unknown;
    }
    return listing->unknown == 0;
  }

  void Close(const ListRequest& request, Listing& listing) {
    const int error = listing.directory ? listing.directory->error() : 0;
    listing.directory.reset();
    io::Entries entries = std::move(listing.entries);
    io::Sort(entries);
    if (job_.may_descend_ && !request.is_link && error == 0) Descend(request.path, entries);
    listing.slot.Release();
    io::AppendListing(listing.record, error, entries);
  }

  void Descend(const std::string& path, io::Entries& entries) {
    io::WaitTimer timer;
    size_t counted = entries.size();
    entries = io::Descend(path, std::move(entries), [&](size_t count) {
      const uint64_t waited = timer.Lap();
      os::Lock lock(job_.mutex_);
      if (waited > 0) job_.latency_.Record(waited);
      job_.entries_ += count - std::exchange(counted, count);
      return job_.IsQuickSoFar();
    });
    os::Lock lock(job_.mutex_);
    job_.entries_ += entries.size() - std::min(counted, entries.size());
  }

  ListJob& job_;
  std::optional<Task> task_;
};

ListJob::ListJob(Pool& io_pool, std::vector<ListRequest> requests, size_t io_depth,
                 bool may_descend, io::Latency latency)
    : pool_(io_pool),
      requests_(std::move(requests)),
      io_depth_(io_depth),
      may_descend_(may_descend),
      latency_(latency) {}

void ListJob::Start() {
  runners_ = 1;
  pool_.Submit(std::make_unique<Runner>(*this), IoScheduler::kMaxThreads);
}

bool ListJob::HasTask() const {
  if (!unknown_.empty()) return true;
  if (listings_.size() == requests_.size()) return false;
  if (listings_.empty()) return true;
  return is_slow() ? entries_ < kEnoughSlowEntries : IsQuickSoFar();
}

bool ListJob::IsQuickSoFar() const {
  return !is_slow() && entries_ < kEnoughEntries && os::Nanoseconds() < started_at_ + kEnoughTime;
}

std::optional<ListJob::Task> ListJob::NextTask() {
  if (!HasTask()) return std::nullopt;
  if (!unknown_.empty()) {
    const Task task = unknown_.front();
    unknown_.pop_front();
    return task;
  }
  if (listings_.empty()) started_at_ = os::Nanoseconds();
  const ListRequest& request = requests_[listings_.size()];
  Listing& listing = listings_.emplace_back();
  // The last runner goes on without a place in the budget, so that the walk never stops.
  if (runners_ > 1 && !request.is_link && !listing.slot.TryTake(io::Priority::kLow)) {
    listings_.pop_back();
    return std::nullopt;
  }
  return Task{&request, &listing, nullptr};
}

std::string ListJob::TakeListings() {
  std::string records;
  for (Listing& listing : listings_) records += std::exchange(listing.record, {});
  return records;
}

}  // namespace hashwright::engine
