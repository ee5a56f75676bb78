// Files: one at once on this thread, or any number as a job.
#include <algorithm>
#include <climits>
#include <cstring>

#include "binding/call.h"
#include "binding/register.h"
#include "engine/file_job.h"

namespace hashwright::binding {
namespace {

constexpr size_t kMaxTypes = 256;
constexpr size_t kMaxOutcomesSize = INT_MAX;

// [threads, regularOnly, noFollow, id, length, id, length, ...]
engine::FileSettings ReadSettings(Call& call, napi_value value) {
  const std::vector<napi_value> fields = call.List(value);
  if (fields.size() < 5 || fields.size() % 2 == 0 || fields.size() > 3 + 2 * kMaxTypes) {
    throw std::invalid_argument("a file job takes 1 to 256 algorithms");
  }
  call.state.FollowFipsMode();
  engine::FileSettings settings{
      {}, {call.Boolean(fields[1]), call.Boolean(fields[2])}, call.Threads(fields[0])};
  for (size_t i = 3; i < fields.size(); i += 2) {
    settings.types.push_back(call.DigestType(fields[i], fields[i + 1]));
  }
  return settings;
}

io::FileRequest ReadRequest(Call& call, napi_value source, uint64_t index) {
  io::FileRequest request{index, {}, -1, 0, UINT64_MAX};
  if (Napi::Value(call.env, source).IsNumber()) {
    request.descriptor = static_cast<int>(std::min<uint64_t>(call.Size(source), INT_MAX));
    return request;
  }
  request.path = call.Path(source);
  return request;
}

// `ranges` is empty for whole files, or holds a start and an end for each source.
std::vector<io::FileRequest> ReadRequests(Call& call, napi_value sources_value,
                                          napi_value ranges_value, uint64_t first_index) {
  const std::vector<napi_value> sources = call.List(sources_value);
  const std::vector<napi_value> ranges = call.List(ranges_value);
  if (!ranges.empty() && ranges.size() != 2 * sources.size()) {
    throw std::invalid_argument("expected a start and an end for each file");
  }
  std::vector<io::FileRequest> requests;
  requests.reserve(sources.size());
  for (size_t i = 0; i < sources.size(); ++i) {
    io::FileRequest& request =
        requests.emplace_back(ReadRequest(call, sources[i], first_index + i));
    if (ranges.empty()) continue;
    request.start = call.Size(ranges[2 * i]);
    request.end = call.Size(ranges[2 * i + 1]);
    if (request.start > request.end || request.start == UINT64_MAX) {
      throw std::invalid_argument("a range ends before it starts");
    }
  }
  return requests;
}

// One Buffer of doubles, the count and then four for each file, followed by the digests.
napi_value PresentOutcomes(Napi::Env env, const engine::FileOutcomes& outcomes) {
  std::vector<double> numbers{static_cast<double>(outcomes.files.size())};
  for (const engine::FileOutcome& file : outcomes.files) {
    numbers.insert(numbers.end(),
                   {static_cast<double>(file.index), static_cast<double>(file.size),
                    static_cast<double>(file.status), static_cast<double>(file.error)});
  }
  const size_t numbers_size = numbers.size() * sizeof(double);
  const size_t size = numbers_size + outcomes.digests.size();
  if (size > kMaxOutcomesSize) throw std::bad_alloc();
  void* data = nullptr;
  napi_value buffer = nullptr;
  Check(napi_create_buffer(env, size, &data, &buffer));
  std::memcpy(data, numbers.data(), numbers_size);
  std::copy(outcomes.digests.begin(), outcomes.digests.end(),
            static_cast<uint8_t*>(data) + numbers_size);
  return buffer;
}

napi_value HashFile(Call& call) {
  const engine::FileSettings settings = ReadSettings(call, call[0]);
  const std::vector<io::FileRequest> requests = ReadRequests(call, call[1], call[2], 0);
  if (requests.size() != 1) throw std::invalid_argument("expected one file");
  std::function<void(uint64_t)> on_bytes;
  if (!Napi::Value(call.env, call[3]).IsUndefined()) {
    on_bytes = [&call, listener = call.Function(call[3])](uint64_t bytes) {
      const Napi::HandleScope scope(call.env);
      const napi_value count = Napi::Number::New(call.env, static_cast<double>(bytes));
      Check(napi_call_function(call.env, call.env.Undefined(), listener, 1, &count, nullptr));
    };
  }
  return PresentOutcomes(call.env, engine::HashFileNow(settings, requests.front(), on_bytes));
}

napi_value StartFiles(Call& call) {
  engine::FileSettings settings = ReadSettings(call, call[0]);
  std::vector<io::FileRequest> requests = ReadRequests(call, call[1], call[2], call.Size(call[3]));
  Jobs& jobs = call.state.jobs(call.env);
  const auto job = std::make_shared<engine::FileJob>(std::move(settings), jobs.pool());
  const auto collect = [job](Napi::Env env, bool) {
    return PresentOutcomes(env, job->TakeOutcomes());
  };
  Jobs::Entry entry{job, Napi::Persistent(call.Function(call[4])), collect, {}};
  const auto start = [&] { job->Add(std::move(requests)); };
  return Napi::Number::New(call.env, jobs.Start(call.env, std::move(entry), start));
}

napi_value AddFiles(Call& call) {
  std::vector<io::FileRequest> requests = ReadRequests(call, call[1], call[2], call.Size(call[3]));
  auto* job = dynamic_cast<engine::FileJob*>(call.state.jobs(call.env).Find(call.Uint32(call[0])));
  if (!job) throw std::invalid_argument("no file job has this id");
  try {
    job->Add(std::move(requests));
  } catch (...) {
    job->Fail();
  }
  return nullptr;
}

}  // namespace

void RegisterFiles(Napi::Env env, Napi::Object exports) {
  Export<HashFile>(env, exports, "hashFile");
  Export<StartFiles>(env, exports, "startFiles");
  Export<AddFiles>(env, exports, "addFiles");
}

}  // namespace hashwright::binding
