// Many messages in memory: at once on this thread, or as a job.
#include <algorithm>
#include <cstring>

#include "algorithms/fastcdc/fastcdc.h"
#include "binding/hmac_key.h"
#include "binding/register.h"
#include "engine/batch_job.h"
#include "engine/batcher.h"
#include "engine/hmac.h"

namespace hashwright::binding {
namespace {

constexpr uint64_t kMaxDigestsSize = UINT32_MAX;
// A larger result is written in place. A smaller one is copied, since a host may move a small
// array.
constexpr size_t kCopyResultUpTo = 1 << 20;

engine::DigestType ReadDigestType(Call& call) {
  call.state.FollowFipsMode();
  return call.DigestType(call[0], call[1]);
}

engine::Batch ReadList(Call& call, const std::vector<napi_value>& inputs) {
  engine::Batch batch;
  batch.list.reserve(inputs.size());
  for (const napi_value input : inputs) batch.list.push_back(call.Data(input));
  return batch;
}

engine::Batch ReadChunks(Call& call, Span data, napi_value chunks) {
  engine::Batch batch;
  WritableSpan boundaries{};
  if (!call.TryArray(chunks, napi_float64_array, boundaries)) {
    const uint64_t size = call.Size(chunks);
    if (size == 0) throw std::invalid_argument("the chunk size is 0");
    batch.packed = data;
    batch.chunk_size =
        static_cast<size_t>(std::min<uint64_t>(size, std::max<size_t>(data.size, 1)));
    return batch;
  }
  batch.list.reserve(boundaries.size);
  size_t start = 0;
  for (size_t i = 0; i < boundaries.size; ++i) {
    // Read once, since another thread may write to shared memory between a check and a use.
    const double boundary = reinterpret_cast<const volatile double*>(boundaries.data)[i];
    if (!(boundary >= static_cast<double>(start) && boundary <= static_cast<double>(data.size))) {
      throw std::invalid_argument("the boundaries do not ascend within the data");
    }
    const size_t end = static_cast<size_t>(boundary);
    if (i > 0) batch.list.push_back({data.data + start, end - start});
    start = end;
  }
  return batch;
}

uint64_t DigestsSize(const engine::Batch& batch, size_t length) {
  const uint64_t count = batch.count();
  if (count > kMaxDigestsSize || count * length > kMaxDigestsSize) {
    throw std::invalid_argument("the digests would pass 4 GiB");
  }
  return count * length;
}

uint8_t* ReadInto(Call& call, napi_value into, const engine::Batch& batch, size_t length) {
  const WritableSpan digests = call.Bytes(into);
  if (digests.size != DigestsSize(batch, length)) {
    throw std::invalid_argument("into has the wrong size for the digests");
  }
  return digests.data;
}

void HashNow(const engine::DigestType& type, const engine::Batch& batch, uint8_t* digests) {
  engine::Batcher batcher(type);
  if (batch.chunk_size != 0) return batcher.HashChunks(batch.packed, batch.chunk_size, digests);
  for (const Span& message : batch.list) {
    batcher.AddWhole(message, digests);
    digests += type.length;
  }
  batcher.Flush();
}

napi_value HashMany(Call& call) {
  const engine::Batch batch = ReadList(call, call.List(call[2]));
  const engine::DigestType type = ReadDigestType(call);
  HashNow(type, batch, ReadInto(call, call[3], batch, type.length));
  return nullptr;
}

napi_value HashChunks(Call& call) {
  const engine::Batch batch = ReadChunks(call, call.Bytes(call[2]), call[3]);
  const engine::DigestType type = ReadDigestType(call);
  HashNow(type, batch, ReadInto(call, call[4], batch, type.length));
  return nullptr;
}

napi_value FindCuts(Call& call) {
  namespace fastcdc = algorithms::fastcdc;
  const Span data = call.Bytes(call[0]);
  const uint64_t searched = call.Size(call[1]);
  const uint64_t average = call.Size(call[2]);
  Expect(searched <= data.size, "more was searched than there is");
  Expect(average >= fastcdc::kMinAverage && average <= fastcdc::kMaxAverage,
         "the average size is out of range");
  const std::vector<size_t> cuts = fastcdc::FindCuts(
      fastcdc::ChosenKernel(), data, static_cast<size_t>(searched), static_cast<size_t>(average));
  const Napi::Array result = Napi::Array::New(call.env, cuts.size());
  for (uint32_t i = 0; i < cuts.size(); ++i) {
    const napi_value cut = Napi::Number::New(call.env, static_cast<double>(cuts[i]));
    Check(napi_set_element(call.env, result, i, cut));
  }
  return result;
}

napi_value HmacMany(Call& call) {
  const engine::Batch batch = ReadList(call, call.List(call[2]));
  const HmacKey key(call, call[1]);
  call.state.FollowFipsMode();
  const uint32_t id = call.Uint32(call[0]);
  const engine::Implementation& implementation = HmacHash(call, id);
  engine::HmacMany(implementation, call.state.hasher(id), key.bytes(), batch.list,
                   ReadInto(call, call[3], batch, implementation.digest_size));
  return nullptr;
}

// A reference keeps an ArrayBuffer from collection, but not from being detached or shrunk. Shared
// memory can be neither, so only that is borrowed.
bool Borrow(Call& call, napi_value input, Jobs::Entry& entry) {
  napi_value buffer = nullptr;
  if (napi_get_typedarray_info(call.env, input, nullptr, nullptr, nullptr, &buffer, nullptr) !=
      napi_ok) {
    return false;
  }
  const Napi::Value memory(call.env, buffer);
  if (memory.IsArrayBuffer()) return false;
  if (entry.borrowed.empty() || !entry.borrowed.back().Value().StrictEquals(memory)) {
    entry.borrowed.push_back(Napi::Persistent(memory));
  }
  return true;
}

Memory CopyAll(const std::vector<Span*>& spans) {
  size_t total = 0;
  for (const Span* span : spans) {
    if (span->size > SIZE_MAX - total) throw std::bad_alloc();
    total += span->size;
  }
  Memory copy = Allocate(total);
  uint8_t* next = copy.get();
  for (Span* span : spans) {
    std::memcpy(next, span->data, span->size);
    span->data = std::exchange(next, next + span->size);
  }
  return copy;
}

napi_value StartJob(Call& call, engine::Batch batch, Jobs::Entry entry, size_t threads_index) {
  const engine::DigestType type = ReadDigestType(call);
  const size_t threads = call.Threads(call[threads_index]);
  const auto size = static_cast<size_t>(DigestsSize(batch, type.length));
  uint8_t* digests = nullptr;
  if (size <= kCopyResultUpTo) {
    digests = batch.storage.emplace_back(Allocate(size)).get();
  } else {
    // JavaScript gets it only at the end, and so cannot detach it before.
    entry.borrowed.push_back(Napi::Persistent(AllocateResult(call.env, size, digests)));
  }
  const napi_ref result = size <= kCopyResultUpTo ? nullptr : napi_ref{entry.borrowed.back()};
  Jobs& jobs = call.state.jobs(call.env);
  engine::Engine& engine = jobs.engine();
  const auto job =
      std::make_shared<engine::BatchJob>(engine.service, type, threads, std::move(batch), digests);
  entry.job = job;
  entry.callback = Napi::Persistent(call.Function(call[threads_index + 1]));
  entry.collect = [=](Napi::Env env, bool finished) {
    napi_value buffer = nullptr;
    if (!finished) return buffer;
    if (!result) return CopyResult(env, {digests, size});
    Check(napi_get_reference_value(env, result, &buffer));
    return buffer;
  };
  const auto start = [&] { job->Start(engine.pool); };
  return Napi::Number::New(call.env, jobs.Start(call.env, std::move(entry), start));
}

napi_value StartMany(Call& call) {
  const std::vector<napi_value> inputs = call.List(call[2]);
  call.KeepStrings();
  engine::Batch batch = ReadList(call, inputs);
  batch.storage = call.TakeStrings();
  Jobs::Entry entry;
  std::vector<Span*> unsafe;
  for (size_t i = 0; i < inputs.size(); ++i) {
    const bool is_copy = Napi::Value(call.env, inputs[i]).IsString();
    if (!is_copy && !Borrow(call, inputs[i], entry)) unsafe.push_back(&batch.list[i]);
  }
  batch.storage.push_back(CopyAll(unsafe));
  return StartJob(call, std::move(batch), std::move(entry), 3);
}

napi_value StartChunks(Call& call) {
  Span data = call.Bytes(call[2]);
  Jobs::Entry entry;
  Memory copy = Borrow(call, call[2], entry) ? nullptr : CopyAll({&data});
  engine::Batch batch = ReadChunks(call, data, call[3]);
  batch.storage.push_back(std::move(copy));
  return StartJob(call, std::move(batch), std::move(entry), 4);
}

napi_value StartHmac(Call& call) {
  const HmacKey key(call, call[1]);
  const uint32_t id = call.Uint32(call[0]);
  const engine::Implementation& hash = HashForOwnHmac(call, id);
  const engine::PaddedKey padded(hash, call.state.hasher(id), key.bytes());
  Jobs& jobs = call.state.jobs(call.env);
  engine::Engine& engine = jobs.engine();
  const auto job = std::make_shared<engine::HmacJob>(engine.service, hash, call.Threads(call[3]),
                                                     padded, call.Bytes(call[2]));
  const auto collect = [job](Napi::Env env, bool finished) {
    return finished ? CopyResult(env, job->Tag()) : nullptr;
  };
  Jobs::Entry entry{job, Napi::Persistent(call.Function(call[4])), collect, {}};
  const auto start = [&] { job->Start(engine.pool); };
  return Napi::Number::New(call.env, jobs.Start(call.env, std::move(entry), start));
}

}  // namespace

void RegisterBatches(Napi::Env env, Napi::Object exports) {
  Export<HashMany>(env, exports, "hashMany");
  Export<HashChunks>(env, exports, "hashChunks");
  Export<FindCuts>(env, exports, "findCuts");
  Export<HmacMany>(env, exports, "hmacMany");
  Export<StartMany>(env, exports, "startMany");
  Export<StartChunks>(env, exports, "startChunks");
  Export<StartHmac>(env, exports, "startHmac");
}

}  // namespace hashwright::binding
