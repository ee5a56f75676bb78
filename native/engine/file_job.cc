#include "engine/file_job.h"

#include <algorithm>
#include <iterator>

namespace hashwright::engine {
namespace {

constexpr uint64_t kBytesPerReport = 4 << 20;

// Steps that got something done, in the whole process. A thread with nothing to do pauses only
// while this stands still, since it would otherwise hold up jobs that can go on.
std::atomic<uint64_t> useful_steps{0};

}  // namespace

class FileJob::Runner : public JobRunner {
 public:
  explicit Runner(FileJob& job) : JobRunner(job), job_(job) {}

 private:
  bool Work() override {
    // Made here, because the first use of a kernel checks it, which the event loop needn't wait
    // for.
    if (!batcher_) batcher_.emplace(job_.settings_);
    batcher_->Begin();
    while (batcher_->HasRoom() && !job_.cancelled() && TakeFile()) {
    }
    const uint64_t bytes = batcher_->Hash(finished_);
    job_.CountBytes(bytes);
    const bool useful = bytes > 0 || !finished_.files.empty();
    if (!Publish()) return false;

    const size_t threads = job_.settings_.threads;
    if (job_.pool_.Load() < threads) batcher_->ReadAheadIfAlone(threads / 2);
    if (useful) {
      ++useful_steps;
    } else if (useful_steps == steps_seen_) {
      batcher_->Pause();
    }
    steps_seen_ = useful_steps;
    return true;
  }

  // Brings the job's count of held files up to date. Needs the lock.
  void Recount(size_t held) { job_.held_ += held - std::exchange(counted_, held); }

  bool TakeFile() {
    std::unique_ptr<OpenFile> file;
    io::FileRequest request{};
    {
      os::Lock lock(job_.mutex_);
      Recount(batcher_->held());
      if (counted_ >= job_.FilesPerThread()) return false;
      if (!job_.handed_over_.empty()) {
        file = std::move(job_.handed_over_.back());
        job_.handed_over_.pop_back();
      } else if (!job_.waiting_.empty() && io::FileReader::OpenCount() < budget_) {
        request = std::move(job_.waiting_.front());
        job_.waiting_.pop_front();
      } else {
        return false;
      }
      Recount(counted_ + 1);
    }
    if (!file) file = std::make_unique<OpenFile>(request, job_.settings_.rules);
    if (!file->ahead && file->reader.is_out_of_descriptors() && ShouldRetry()) {
      os::Lock lock(job_.mutex_);
      job_.waiting_.push_front(std::move(request));
      return false;
    }
    retries_ = 0;
    batcher_->Add(std::move(file));
    return true;
  }

  // A descriptor comes free if we hold any; another thread may also be just opening or closing one.
  bool ShouldRetry() {
    constexpr int kMaxRetries = 20;
    if (io::FileReader::OpenCount() > 0) retries_ = 0;
    return retries_++ < kMaxRetries;
  }

  // Hands over results and surplus files, and returns whether this runner has more to do.
  bool Publish() {
    const bool has_results = !finished_.files.empty();
    bool more = true;
    bool has_surplus = false;
    {
      os::Lock lock(job_.mutex_);
      auto& [files, digests] = job_.outcomes_;
      files.insert(files.end(), finished_.files.begin(), finished_.files.end());
      digests.insert(digests.end(), finished_.digests.begin(), finished_.digests.end());
      Recount(batcher_->held());
      while (job_.runner_count_ < job_.settings_.threads && counted_ > job_.FilesPerThread()) {
        job_.handed_over_.push_back(batcher_->Release());
        Recount(batcher_->held());
        has_surplus = true;
      }
      more = counted_ > 0 || !job_.waiting_.empty() || !job_.handed_over_.empty();
      if (!more) --job_.runner_count_;
    }
    finished_.files.clear();
    finished_.digests.clear();
    if (has_results) job_.NotifyUpdate();
    if (has_surplus) job_.StartRunners();
    return more;
  }

  FileJob& job_;
  std::optional<FileBatcher> batcher_;
  FileOutcomes finished_;
  // Each thread may pass it by one.
  const size_t budget_ = io::FileReader::OpenBudget();
  size_t counted_ = 0;
  uint64_t steps_seen_ = 0;
  int retries_ = 0;
};

void FileJob::Add(std::vector<io::FileRequest> requests) {
  {
    os::Lock lock(mutex_);
    std::move(requests.begin(), requests.end(), std::back_inserter(waiting_));
  }
  StartRunners();
}

void FileJob::StartRunners() {
  size_t missing = 0;
  {
    os::Lock lock(mutex_);
    missing = std::min(settings_.threads - runner_count_, waiting_.size() + handed_over_.size());
    runner_count_ += missing;
  }
  while (missing-- > 0) pool_.Submit(std::make_unique<Runner>(*this), settings_.threads);
}

FileOutcomes FileJob::TakeOutcomes() {
  os::Lock lock(mutex_);
  return std::exchange(outcomes_, {});
}

FileOutcomes HashFileNow(const FileSettings& settings, const io::FileRequest& request,
                         const std::function<void(uint64_t)>& on_bytes) {
  FileBatcher batcher(settings);
  FileOutcomes outcomes;
  batcher.Add(std::make_unique<OpenFile>(request, settings.rules));
  uint64_t total = batcher.Hash(outcomes);
  for (uint64_t reported = 0; batcher.held() > 0;) {
    if (on_bytes && total - reported >= kBytesPerReport) on_bytes(reported = total);
    batcher.ReadAheadIfAlone(settings.threads / 2);
    batcher.Begin();
    const uint64_t bytes = batcher.Hash(outcomes);
    total += bytes;
    if (bytes == 0 && batcher.held() > 0) batcher.Pause();
  }
  return outcomes;
}

}  // namespace hashwright::engine
