// An addon that runs each kernel with nothing around it, to show what the rest of a batch costs.
#include <napi.h>

#include <cstring>

#include "lanes/catalog.h"
#include "lanes/padding.h"
#include "lanes/plan.h"

namespace {

using namespace hashwright;
using namespace hashwright::lanes;

// (data, size, states): compresses messages of whole blocks, of which there are enough to fill
// every lane.
void Compress(const Algorithm& algorithm, kernels::Kernel kernel, const Napi::CallbackInfo& call) {
  const auto data = call[0].As<Napi::Uint8Array>();
  const size_t size = call[1].As<Napi::Number>().Uint32Value();
  auto* states = reinterpret_cast<State*>(call[2].As<Napi::Uint8Array>().Data());
  const State initial = InitialState(algorithm);
  const uint8_t* rows[kernels::kMaxLanes];
  for (size_t first = 0; (first + kernel.lanes) * size <= data.ByteLength();
       first += kernel.lanes) {
    for (size_t i = 0; i < kernel.lanes; i++) rows[i] = data.Data() + (first + i) * size;
    kernel.run({reinterpret_cast<const uint8_t*>(&initial), 0, states + first, rows,
                size / BlockSize(algorithm.family), nullptr});
  }
}

// (algorithm): a Compress for each kernel that this CPU runs, by name.
Napi::Value Kernels(const Napi::CallbackInfo& call) {
  const Algorithm* algorithm = FindAlgorithm(call[0].ToString().Utf8Value());
  Napi::Object functions = Napi::Object::New(call.Env());
  for (const KernelSet& set : KernelSets()) {
    if (set.family != algorithm->family || !CpuHas(set.needs)) continue;
    for (const kernels::Kernel* kernel = set.kernels; kernel->lanes != 0; kernel++) {
      const auto compress = [=](const Napi::CallbackInfo& inner) {
        Compress(*algorithm, *kernel, inner);
      };
      functions[NameOf(set, *kernel)] = Napi::Function::New(call.Env(), compress);
    }
  }
  return functions;
}

// (algorithm, size, states): pads what Compress left, and gives the digests.
Napi::Value Finish(const Napi::CallbackInfo& call) {
  const Plan& plan = *FindPlan(call[0].ToString().Utf8Value());
  const auto states = call[2].As<Napi::Uint8Array>();
  const size_t count = states.ByteLength() / sizeof(State),
               digest_size = plan.algorithm->digest_size;
  auto digests = Napi::Buffer<uint8_t>::New(call.Env(), count * digest_size);
  Midstate from{{}, call[1].As<Napi::Number>().Uint32Value()};
  for (size_t i = 0; i < count; i++) {
    std::memcpy(from.words64, states.Data() + i * sizeof(State), sizeof(State));
    RunEqual(plan, &from, states.Data(), 0, 1, digests.Data() + i * digest_size);
  }
  return digests;
}

Napi::Object Register(Napi::Env env, Napi::Object exports) {
  exports["stateSize"] = sizeof(State);
  exports["kernels"] = Napi::Function::New(env, Kernels);
  exports["finish"] = Napi::Function::New(env, Finish);
  return exports;
}

}  // namespace

NODE_API_MODULE(bare_kernels, Register)
