#include "engine/list_job.h"

#include <optional>

#include "io/listing.h"
#include "os/clock.h"

namespace hashwright::engine {
namespace {

// A job ends with the first request that takes it past either, so that hashing can begin.
constexpr uint64_t kStepNanoseconds = 3'000'000;
constexpr size_t kEnoughEntries = 2048;
constexpr size_t kEntriesPerRead = 256;

}  // namespace

class ListJob::Runner : public JobRunner {
 public:
  explicit Runner(ListJob& job) : JobRunner(job), job_(job) {}

 private:
  bool Work() override {
    const uint64_t deadline = os::Nanoseconds() + kStepNanoseconds;
    while (directory_ || (next_ < job_.requests_.size() && total_ < kEnoughEntries && !is_late_)) {
      const ListRequest& request = job_.requests_[next_];
      if (request.is_link) {
        entries_.push_back({"", os::FollowLink(request.path)});
        Report(0);
      } else {
        ListSome(request.path);
      }
      if (os::Nanoseconds() >= deadline) {
        is_late_ = true;
        return directory_.has_value();
      }
    }
    return false;
  }

  void ListSome(const std::string& path) {
    if (!directory_) directory_.emplace(path);
    if (directory_->Read(entries_, kEntriesPerRead)) return;
    Report(directory_->error());
    directory_.reset();
  }

  void Report(int error) {
    if (error != 0) entries_.clear();
    total_ += entries_.size();
    io::AppendListing(job_.listings_, error, std::exchange(entries_, {}));
    ++next_;
  }

  ListJob& job_;
  std::optional<os::Directory> directory_;
  std::vector<os::DirectoryEntry> entries_;
  size_t next_ = 0;
  size_t total_ = 0;
  bool is_late_ = false;
};

void ListJob::Start(Pool& pool) { pool.Submit(std::make_unique<Runner>(*this), 1); }

}  // namespace hashwright::engine
