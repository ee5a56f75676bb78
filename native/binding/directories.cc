// What a walk through a tree asks of the file system.
#include "binding/call.h"
#include "binding/register.h"
#include "engine/list_job.h"

namespace hashwright::binding {
namespace {

napi_value StartListing(Call& call) {
  const std::vector<napi_value> paths = call.List(call[0]);
  const Span are_links = call.Bytes(call[1]);
  if (are_links.size != paths.size()) throw std::invalid_argument("expected a byte for each path");
  std::vector<engine::ListRequest> requests;
  requests.reserve(paths.size());
  for (size_t i = 0; i < paths.size(); ++i) {
    requests.push_back({call.Path(paths[i]), are_links.data[i] != 0});
  }
  Jobs& jobs = call.state.jobs(call.env);
  engine::Engine& engine = jobs.engine();
  const auto job =
      std::make_shared<engine::ListJob>(engine.io_pool, std::move(requests), call.IoDepth(call[2]),
                                        call.Boolean(call[3]), engine.listing_latency);
  const auto collect = [job, &engine](Napi::Env env, bool finished) {
    napi_value buffer = nullptr;
    if (!finished) return buffer;
    engine.NoteListings(job->latency());
    const std::string listings = job->TakeListings();
    Check(napi_create_buffer_copy(env, listings.size(), listings.data(), nullptr, &buffer));
    return buffer;
  };
  Jobs::Entry entry{job, Napi::Persistent(call.Function(call[4])), collect, {}};
  const auto start = [&] { job->Start(); };
  return Napi::Number::New(call.env, jobs.Start(call.env, std::move(entry), start));
}

}  // namespace

void RegisterDirectories(Napi::Env env, Napi::Object exports) {
  Export<StartListing>(env, exports, "startListing");
}

}  // namespace hashwright::binding
