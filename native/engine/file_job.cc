#include "engine/file_job.h"

#include <algorithm>
#include <iterator>

namespace hashwright::engine {
namespace {

constexpr size_t kMaxOpenFiles = 1024;
constexpr uint64_t kBytesPerReport = 4 << 20;

// Rounds that got something done, in the whole process. A thread with nothing to do pauses only
// while this stands still, since it would otherwise hold up jobs that can go on.
std::atomic<uint64_t> useful_rounds{0};

// All jobs together leave most descriptors to the program. Each thread may pass this by one.
size_t OpenFileBudget() {
  return static_cast<size_t>(std::clamp<uint64_t>(fs::DescriptorLimit() / 4, 1, kMaxOpenFiles));
}

bool IsOutOfDescriptors(const FileReader& reader) {
  return reader.error() == UV_EMFILE || reader.error() == UV_ENFILE;
}

}  // namespace

class FileJob::Share : public JobRunner {
 public:
  explicit Share(FileJob& job) : JobRunner(job), job_(job) {}

 private:
  bool Work() override {
    // Made here, because the first use of a kernel checks it, which the event loop needn't wait
    // for.
    if (!round_) round_.emplace(job_.spec_);
    round_->Begin();
    while (round_->HasRoom() && !job_.cancelled() && TakeFile()) {
    }
    const uint64_t bytes = round_->Hash(finished_);
    job_.CountBytes(bytes);
    const bool useful = bytes > 0 || !finished_.files.empty();
    if (!Publish()) return false;

    const size_t threads = job_.spec_.threads;
    if (job_.pool_.Load() < threads) round_->ReadAheadIfAlone(threads / 2);
    if (useful) {
      ++useful_rounds;
    } else if (useful_rounds == rounds_seen_) {
      round_->Pause();
    }
    rounds_seen_ = useful_rounds;
    return true;
  }

  // Brings the job's count of held files up to date. Needs the lock.
  void Recount(size_t held) { job_.held_ += held - std::exchange(counted_, held); }

  bool TakeFile() {
    std::unique_ptr<OpenFile> file;
    FileRequest request{};
    {
      Lock lock(job_.mutex_);
      Recount(round_->held());
      if (counted_ >= job_.FairShare()) return false;
      if (!job_.handed_over_.empty()) {
        file = std::move(job_.handed_over_.back());
        job_.handed_over_.pop_back();
      } else if (!job_.waiting_.empty() && FileReader::OpenCount() < budget_) {
        request = std::move(job_.waiting_.front());
        job_.waiting_.pop_front();
      } else {
        return false;
      }
      Recount(counted_ + 1);
    }
    if (!file) file = std::make_unique<OpenFile>(request, job_.spec_.rules);
    if (!file->ahead && IsOutOfDescriptors(file->reader) && ShouldRetry()) {
      Lock lock(job_.mutex_);
      job_.waiting_.push_front(std::move(request));
      return false;
    }
    retries_ = 0;
    round_->Add(std::move(file));
    return true;
  }

  // A descriptor comes free if we hold any; another thread may also be just opening or closing one.
  bool ShouldRetry() {
    constexpr int kMaxRetries = 20;
    if (FileReader::OpenCount() > 0) retries_ = 0;
    return retries_++ < kMaxRetries;
  }

  // Hands over results and surplus files, and returns whether this share has more to do.
  bool Publish() {
    const bool has_news = !finished_.files.empty();
    bool more = true;
    bool has_surplus = false;
    {
      Lock lock(job_.mutex_);
      auto& [files, digests] = job_.outcomes_;
      files.insert(files.end(), finished_.files.begin(), finished_.files.end());
      digests.insert(digests.end(), finished_.digests.begin(), finished_.digests.end());
      Recount(round_->held());
      while (job_.shares_ < job_.spec_.threads && counted_ > job_.FairShare()) {
        job_.handed_over_.push_back(round_->Release());
        Recount(round_->held());
        has_surplus = true;
      }
      more = counted_ > 0 || !job_.waiting_.empty() || !job_.handed_over_.empty();
      if (!more) --job_.shares_;
    }
    finished_.files.clear();
    finished_.digests.clear();
    if (has_news) job_.Announce();
    if (has_surplus) job_.StartShares();
    return more;
  }

  FileJob& job_;
  std::optional<FileRound> round_;
  FileOutcomes finished_;
  const size_t budget_ = OpenFileBudget();
  size_t counted_ = 0;
  uint64_t rounds_seen_ = 0;
  int retries_ = 0;
};

void FileJob::Add(std::vector<FileRequest> requests) {
  {
    Lock lock(mutex_);
    std::move(requests.begin(), requests.end(), std::back_inserter(waiting_));
  }
  StartShares();
}

void FileJob::StartShares() {
  size_t missing = 0;
  {
    Lock lock(mutex_);
    missing = std::min(spec_.threads - shares_, waiting_.size() + handed_over_.size());
    shares_ += missing;
  }
  while (missing-- > 0) pool_.Submit(std::make_unique<Share>(*this), spec_.threads);
}

FileOutcomes FileJob::TakeOutcomes() {
  Lock lock(mutex_);
  return std::exchange(outcomes_, {});
}

FileOutcomes HashFileNow(const FileSpec& spec, const FileRequest& request,
                         const std::function<void(uint64_t)>& on_bytes) {
  FileRound round(spec);
  FileOutcomes outcomes;
  round.Add(std::make_unique<OpenFile>(request, spec.rules));
  uint64_t total = round.Hash(outcomes);
  for (uint64_t reported = 0; round.held() > 0;) {
    if (on_bytes && total - reported >= kBytesPerReport) on_bytes(reported = total);
    round.ReadAheadIfAlone(spec.threads / 2);
    round.Begin();
    const uint64_t bytes = round.Hash(outcomes);
    total += bytes;
    if (bytes == 0 && round.held() > 0) round.Pause();
  }
  return outcomes;
}

}  // namespace hashwright::engine
