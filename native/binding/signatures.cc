// Keys that are set up once, and the signatures made and checked with them.
#include <algorithm>
#include <optional>

#include "binding/call.h"
#include "binding/register.h"
#include "engine/verify_job.h"
#include "openssl/signature.h"

namespace hashwright::binding {
namespace {

// Empty once closed.
using HeldContext = std::optional<openssl::SignatureContext>;

constexpr napi_type_tag kContextTag = {0x6861736877726967, 0x9c1f5e27b04ad863};
constexpr size_t kCopyBlockSize = 256 << 10;

HeldContext& Held(const Call& call, napi_value value) {
  void* held = nullptr;
  bool is_ours = false;
  // In this order, since checking the tag of a primitive would throw in JavaScript.
  if (napi_get_value_external(call.env, value, &held) != napi_ok ||
      napi_check_object_type_tag(call.env, value, &kContextTag, &is_ours) != napi_ok || !is_ours) {
    throw std::invalid_argument("expected a signature context");
  }
  return *static_cast<HeldContext*>(held);
}

openssl::SignatureContext& Opened(const Call& call, napi_value value) {
  HeldContext& held = Held(call, value);
  if (!held) throw std::invalid_argument("the signature context is closed");
  if (held->predates_fips_switch()) *held = openssl::SignatureContext(held->setup());
  return *held;
}

napi_value OpenSignature(Call& call) {
  if (!openssl::IsPresent()) throw Unsupported("signatures need OpenSSL, which this host lacks");
  openssl::SignatureSetup setup;
  setup.signing = call.Boolean(call[1]);
  setup.digest = call.String(call[2]);
  if (!Napi::Value(call.env, call[3]).IsUndefined()) {
    setup.salt_length = static_cast<int32_t>(call.Uint32(call[3]));
  }
  setup.p1363 = call.Boolean(call[4]);
  setup.key = (setup.signing ? openssl::ParsePkcs8 : openssl::ParseSpki)(call.Bytes(call[0]));

  auto held = std::make_unique<HeldContext>(std::in_place, std::move(setup));
  const auto finalize = [](napi_env, void* data, void*) { delete static_cast<HeldContext*>(data); };
  napi_value external = nullptr;
  Check(napi_create_external(call.env, held.get(), finalize, nullptr, &external));
  held.release();
  Check(napi_type_tag_object(call.env, external, &kContextTag));
  return external;
}

napi_value CloseSignature(Call& call) {
  Held(call, call[0]).reset();
  return nullptr;
}

napi_value ToBuffer(napi_env env, const std::vector<uint8_t>& bytes) {
  napi_value buffer = nullptr;
  Check(napi_create_buffer_copy(env, bytes.size(), bytes.data(), nullptr, &buffer));
  return buffer;
}

napi_value Sign(Call& call) {
  return ToBuffer(call.env, Opened(call, call[0]).Sign(call.Data(call[1])));
}

napi_value Verify(Call& call) {
  const Span input = call.Data(call[1]);
  const Span signature = call.Bytes(call[2]);
  return Napi::Boolean::New(call.env, Opened(call, call[0]).Verify(input, signature));
}

// Copies spans into few allocations.
class Copier {
 public:
  explicit Copier(std::vector<Memory>& storage) : storage_(storage) {}

  Span Copy(Span bytes) {
    if (bytes.size > kCopyBlockSize / 8) {
      return CopyTo(storage_.emplace_back(Allocate(bytes.size)).get(), bytes);
    }
    if (bytes.size >= free_) {
      next_ = storage_.emplace_back(Allocate(kCopyBlockSize)).get();
      free_ = kCopyBlockSize;
    }
    const Span copy = CopyTo(next_, bytes);
    next_ += bytes.size;
    free_ -= bytes.size;
    return copy;
  }

 private:
  static Span CopyTo(uint8_t* target, Span bytes) {
    std::copy_n(bytes.data, bytes.size, target);
    return {target, bytes.size};
  }

  std::vector<Memory>& storage_;
  uint8_t* next_ = nullptr;
  size_t free_ = 0;
};

engine::SignedBatch ReadBatch(Call& call) {
  const std::vector<napi_value> contexts = call.List(call[0]);
  const std::vector<napi_value> messages = call.List(call[2]);
  const std::vector<napi_value> signatures = call.List(call[3]);
  WritableSpan choices{};
  if (!call.TryArray(call[1], napi_uint32_array, choices) || choices.size == 0 ||
      choices.size != messages.size() || choices.size != signatures.size()) {
    throw std::invalid_argument("expected a choice, a message and a signature for each item");
  }

  engine::SignedBatch batch;
  for (const napi_value context : contexts) batch.setups.push_back(Opened(call, context).setup());
  Copier copier(batch.storage);
  Span previous{nullptr, 0};
  for (size_t i = 0; i < choices.size; ++i) {
    const uint32_t choice = reinterpret_cast<const uint32_t*>(choices.data)[i];
    if (choice >= contexts.size()) throw std::invalid_argument("no context has this position");
    // Several signatures of one message share its copy.
    const Span given = call.Data(messages[i]);
    const bool is_repeat = i > 0 && given.data == previous.data && given.size == previous.size;
    const Span message = is_repeat ? batch.items.back().message : copier.Copy(given);
    batch.items.push_back({choice, message, copier.Copy(call.Bytes(signatures[i]))});
    previous = given;
  }
  return batch;
}

napi_value StartVerifying(Call& call) {
  const size_t threads = call.Threads(call[4]);
  const Napi::Function callback = call.Function(call[5]);
  const auto job = std::make_shared<engine::VerifyJob>(ReadBatch(call));
  const auto collect = [job](Napi::Env env, bool finished) {
    return finished ? ToBuffer(env, job->answers()) : nullptr;
  };
  Jobs& jobs = call.state.jobs(call.env);
  const uint32_t id = jobs.Start(call.env, {job, Napi::Persistent(callback), collect, {}},
                                 [&] { job->Start(jobs.engine().pool, threads); });
  return Napi::Number::New(call.env, id);
}

}  // namespace

void RegisterSignatures(Napi::Env env, Napi::Object exports) {
  Export<OpenSignature>(env, exports, "openSignature");
  Export<CloseSignature>(env, exports, "closeSignature");
  Export<Sign>(env, exports, "sign");
  Export<Verify>(env, exports, "verify");
  Export<StartVerifying>(env, exports, "startVerifying");
}

}  // namespace hashwright::binding
