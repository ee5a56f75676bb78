#include "engine/batch_job.h"

#include <algorithm>
#include <list>

#include "engine/batcher.h"

namespace hashwright::engine {
namespace {

constexpr size_t kStepBytes = 2 << 20;
// Less than this is done sooner than another thread wakes.
constexpr size_t kBytesPerThread = 128 << 10;
// What padding and bookkeeping add to a message, counted as bytes.
constexpr size_t kMessageCost = 64;
constexpr size_t kSliceUnit = 4096;

}  // namespace

Span Batch::at(size_t index) const {
  if (chunk_size == 0) return list[index];
  const size_t offset = index * chunk_size;
  return {packed.data + offset, std::min(chunk_size, packed.size - offset)};
}

class BatchJob::Runner : public JobRunner {
 public:
  explicit Runner(BatchJob& job) : JobRunner(job), job_(job), batcher_(job.type_) {}

 private:
  struct LongMessage {
    Span rest;
    uint8_t* digest;
    Hasher hasher;
  };

  bool Work() override {
    const Batch& batch = job_.batch_;
    const auto [first, end] = job_.ClaimMessages(job_.long_per_thread_ - long_.size());
    if (first == end && long_.empty()) return false;
    uint64_t bytes = 0;
    if (batch.chunk_size != 0 && batch.chunk_size <= job_.slice_size_) {
      const Span last = batch.at(end - 1);
      const uint8_t* start = batch.at(first).data;
      bytes = static_cast<size_t>(last.data + last.size - start);
      batcher_.HashChunks({start, static_cast<size_t>(bytes)}, batch.chunk_size, DigestAt(first));
    } else {
      for (size_t i = first; i < end; ++i) bytes += Admit(batch.at(i), DigestAt(i));
      for (LongMessage& message : long_) bytes += Advance(message);
      batcher_.Flush();
      long_.remove_if([](const LongMessage& message) { return message.rest.size == 0; });
    }
    job_.CountBytes(bytes);
    return true;
  }

  uint8_t* DigestAt(size_t index) { return job_.digests_ + index * batcher_.length(); }

  size_t Admit(Span message, uint8_t* digest) {
    if (message.size > job_.slice_size_) {
      long_.push_back({message, digest, batcher_.Start(job_.long_per_thread_)});
      return 0;
    }
    batcher_.AddWhole(message, digest);
    return message.size;
  }

  size_t Advance(LongMessage& message) {
    const Span slice{message.rest.data, std::min(message.rest.size, job_.slice_size_)};
    message.rest = {slice.data + slice.size, message.rest.size - slice.size};
    batcher_.AddPiece(message.hasher, slice, message.rest.size == 0 ? message.digest : nullptr);
    return slice.size;
  }

  BatchJob& job_;
  Batcher batcher_;
  std::list<LongMessage> long_;
};

BatchJob::BatchJob(DigestType type, Batch batch, uint8_t* digests)
    : type_(type), batch_(std::move(batch)), digests_(digests) {}

void BatchJob::Start(Pool& pool, size_t threads) {
  width_ = Batcher(type_).width();
  slice_size_ = std::max(kSliceUnit, kStepBytes / width_ / kSliceUnit * kSliceUnit);

  const size_t count = batch_.count();
  uint64_t cost = uint64_t{count} * (kMessageCost + type_.length) + batch_.packed.size;
  size_t long_count = batch_.chunk_size > slice_size_ ? count : 0;
  for (const Span& message : batch_.list) {
    cost += message.size;
    long_count += message.size > slice_size_;
  }
  const size_t useful = static_cast<size_t>(std::min<uint64_t>(count, cost / kBytesPerThread));
  const size_t runners = std::clamp<size_t>(useful, 1, threads);
  long_per_thread_ = std::clamp<size_t>((long_count + runners - 1) / runners, 1, width_);
  step_bytes_ = static_cast<size_t>(std::min<uint64_t>(kStepBytes, cost / runners + 1));
  for (size_t i = 0; i < runners; ++i) pool.Submit(std::make_unique<Runner>(*this), threads);
}

BatchJob::Claim BatchJob::ClaimMessages(size_t long_wanted) {
  os::Lock lock(mutex_);
  const size_t first = next_;
  const size_t count = batch_.count();
  const size_t overhead = kMessageCost + type_.length;
  if (batch_.chunk_size != 0 && batch_.chunk_size <= slice_size_) {
    const size_t fitting = step_bytes_ / (batch_.chunk_size + overhead) + 1;
    const size_t group = fitting >= width_ ? width_ : 1;
    next_ = std::min(count, first + fitting / group * group);
    return {first, next_};
  }
  for (size_t cost = 0; next_ < count && cost < step_bytes_; ++next_) {
    const size_t size = batch_.at(next_).size;
    if (size <= slice_size_) {
      cost += size + overhead;
    } else if (long_wanted-- == 0) {
      break;
    }
  }
  return {first, next_};
}

}  // namespace hashwright::engine
