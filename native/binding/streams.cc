// Messages that arrive in pieces, for callers who can wait.
#include "binding/call.h"
#include "binding/register.h"

namespace hashwright::binding {
namespace {

engine::Stream& Find(Call& call) {
  return *call.state.jobs(call.env).streams().Find(call.Uint32(call[0]));
}

napi_value OpenStream(Call& call) {
  std::vector<engine::DigestType> types = call.DigestTypes(call.List(call[0]), 0);
  Jobs& jobs = call.state.jobs(call.env);
  engine::Engine& engine = jobs.engine();
  auto stream = std::make_shared<engine::Stream>(engine.service, engine.staging, std::move(types),
                                                 call.Boolean(call[1]));
  return Napi::Number::New(call.env, jobs.streams().Add(std::move(stream)));
}

napi_value WriteStream(Call& call) {
  const size_t threads = call.Size(call[3]) == 0 ? 0 : call.Threads(call[3]);
  const uint64_t offset = call.Size(call[2]);
  engine::Stream& stream = Find(call);
  const Span bytes = call.Bytes(call[1]);
  Expect(offset <= bytes.size, "the offset is past the end");
  const size_t taken =
      stream.Write({bytes.data + offset, bytes.size - static_cast<size_t>(offset)}, threads);
  return Napi::Number::New(call.env, static_cast<double>(offset + taken));
}

napi_value CloseStream(Call& call) {
  call.state.jobs(call.env).streams().Take(call.Uint32(call[0]))->Cancel();
  return nullptr;
}

napi_value EndStream(Call& call) {
  engine::Stream& stream = Find(call);
  const WritableSpan digests = call.Bytes(call[1]);
  Expect(digests.size == stream.digests_size, "into has the wrong size for the digests");
  const bool has_ended = stream.End(digests.data);
  if (has_ended) CloseStream(call);
  return Napi::Boolean::New(call.env, has_ended);
}

napi_value AwaitStream(Call& call) {
  engine::Stream& stream = Find(call);
  const auto waiter = std::make_shared<engine::Job>();
  Jobs::Entry entry{waiter, Napi::Persistent(call.Function(call[1])), nullptr, {}};
  const auto start = [&] { stream.Await(*waiter); };
  const uint32_t id = call.state.jobs(call.env).Start(call.env, std::move(entry), start);
  return Napi::Number::New(call.env, id);
}

}  // namespace

void RegisterStreams(Napi::Env env, Napi::Object exports) {
  Export<OpenStream>(env, exports, "openStream");
  Export<WriteStream>(env, exports, "writeStream");
  Export<EndStream>(env, exports, "endStream");
  Export<AwaitStream>(env, exports, "awaitStream");
  Export<CloseStream>(env, exports, "closeStream");
}

}  // namespace hashwright::binding
