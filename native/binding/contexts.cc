// Digests and HMACs that take several calls. They are numbers, not wrapped objects, whose
// finalizers would wait for the event loop: a million in one loop took 429 MB.
#include "binding/hmac_key.h"
#include "binding/output.h"
#include "binding/register.h"

namespace hashwright::binding {
namespace {

napi_value Store(Call& call, Context context) {
  Environment& state = call.state;
  if (state.free_contexts.empty()) {
    state.contexts.emplace_back();
    state.free_contexts.push_back(static_cast<uint32_t>(state.contexts.size() - 1));
  }
  const uint32_t handle = state.free_contexts.back();
  state.contexts[handle] = std::make_unique<Context>(std::move(context));
  state.free_contexts.pop_back();
  return Napi::Number::New(call.env, handle);
}

uint32_t Handle(Call& call) {
  const uint32_t handle = call.Uint32(call[0]);
  if (handle >= call.state.contexts.size() || !call.state.contexts[handle]) {
    throw std::invalid_argument("no context has this handle");
  }
  return handle;
}

std::unique_ptr<Context> Take(Call& call) {
  const uint32_t handle = Handle(call);
  call.state.free_contexts.push_back(handle);
  return std::move(call.state.contexts[handle]);
}

void Feed(Context& context, Span data) {
  std::visit([&](auto& running) { running.Update(data); }, context.running);
}

napi_value OpenContext(Call& call) {
  call.state.FollowFipsMode();
  const engine::Implementation& implementation = call.state.implementation(call.Uint32(call[0]));
  return Store(call, {&implementation, engine::Hasher(implementation)});
}

napi_value OpenHmacContext(Call& call) {
  const HmacKey key(call, call[1]);
  call.state.FollowFipsMode();
  const engine::Implementation& implementation = HmacHash(call, call.Uint32(call[0]));
  return Store(call, {&implementation, engine::Hmac(implementation, key.bytes())});
}

napi_value UpdateContext(Call& call) {
  Feed(*call.state.contexts[Handle(call)], call.Message(call[1]));
  return nullptr;
}

napi_value CopyContext(Call& call) {
  const Context& context = *call.state.contexts[Handle(call)];
  const auto* hasher = std::get_if<engine::Hasher>(&context.running);
  if (!hasher) throw std::invalid_argument("an HMAC context cannot be copied");
  return Store(call, {context.implementation, *hasher});
}

napi_value FinishContext(Call& call) {
  const std::unique_ptr<Context> context = Take(call);
  Feed(*context, call.Message(call[1]));
  const bool is_extendable = context->implementation->is_extendable;
  const WritableSpan digest = is_extendable ? call.Bytes(call[2])
                                            : WritableSpan{call.state.scratch->digest,
                                                           context->implementation->digest_size};
  std::visit([&](auto& running) { running.Finish(digest.data, digest.size); }, context->running);
  return is_extendable ? nullptr : PresentDigest(call, digest.size, call.Uint32(call[2]));
}

napi_value CloseContext(Call& call) {
  Take(call);
  return nullptr;
}

}  // namespace

void RegisterContexts(Napi::Env env, Napi::Object exports) {
  Export<OpenContext>(env, exports, "openContext");
  Export<OpenHmacContext>(env, exports, "openHmacContext");
  Export<UpdateContext>(env, exports, "updateContext");
  Export<CopyContext>(env, exports, "copyContext");
  Export<FinishContext>(env, exports, "finishContext");
  Export<CloseContext>(env, exports, "closeContext");
}

}  // namespace hashwright::binding
