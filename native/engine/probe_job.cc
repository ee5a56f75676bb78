#include "engine/probe_job.h"

#include <optional>

#include "engine/directory.h"

namespace hashwright::engine {
namespace {

// A job ends with the first probe that takes it past either, so that hashing can begin.
constexpr uint64_t kStepNanoseconds = 3'000'000;
constexpr size_t kEnoughEntries = 2048;

void AppendNumber(std::string& bytes, size_t number) {
  if (number > INT32_MAX) throw std::bad_alloc();
  for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(number >> shift);
}

void AppendFinding(std::string& bytes, int error, const std::vector<Entry>& entries) {
  size_t names_size = 0;
  for (const Entry& entry : entries) names_size += entry.name.size() + 1;
  AppendNumber(bytes, static_cast<size_t>(-error));
  AppendNumber(bytes, entries.size());
  AppendNumber(bytes, names_size);
  for (const Entry& entry : entries) bytes += static_cast<char>(entry.kind);
  for (const Entry& entry : entries) bytes.append(entry.name.c_str(), entry.name.size() + 1);
}

}  // namespace

class ProbeJob::Share : public JobRunner {
 public:
  explicit Share(ProbeJob& job) : JobRunner(job), job_(job) {}

 private:
  bool Work() override {
    const uint64_t deadline = uv_hrtime() + kStepNanoseconds;
    while (reader_ || (next_ < job_.probes_.size() && entries_ < kEnoughEntries && !is_late_)) {
      const Probe& probe = job_.probes_[next_];
      if (probe.is_link) {
        Report(0, {{"", FollowLink(probe.path)}});
      } else {
        ListSome(probe.path);
      }
      if (uv_hrtime() >= deadline) {
        is_late_ = true;
        return reader_.has_value();
      }
    }
    return false;
  }

  void ListSome(const std::string& path) {
    if (!reader_) reader_.emplace(path);
    if (reader_->ReadSome()) return;
    const int error = reader_->error();
    Report(error, error == 0 ? reader_->TakeSorted() : std::vector<Entry>());
    reader_.reset();
  }

  void Report(int error, const std::vector<Entry>& entries) {
    AppendFinding(job_.findings_, error, entries);
    entries_ += entries.size();
    ++next_;
  }

  ProbeJob& job_;
  std::optional<DirectoryReader> reader_;
  size_t next_ = 0;
  size_t entries_ = 0;
  bool is_late_ = false;
};

void ProbeJob::Start(Pool& pool) { pool.Submit(std::make_unique<Share>(*this), 1); }

}  // namespace hashwright::engine
