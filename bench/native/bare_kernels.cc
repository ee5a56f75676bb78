// An addon that runs each kernel with nothing around it, to show what the rest of a batch costs.
#include <napi.h>

#include <cstring>

#include "algorithms/algorithms.h"
#include "lanes/candidates.h"

namespace {

using namespace hashwright;
using namespace hashwright::lanes;

const Algorithm& Named(const Napi::CallbackInfo& call) {
  return *algorithms::Find(call[0].ToString().Utf8Value());
}

// (data, size, chains): compresses messages of whole blocks, of which there are enough to fill
// every lane.
void CompressAll(const Algorithm& algorithm, Kernel kernel, const Napi::CallbackInfo& call) {
  const auto data = call[0].As<Napi::Uint8Array>();
  const size_t size = call[1].As<Napi::Number>().Uint32Value();
  uint8_t* chains = call[2].As<Napi::Uint8Array>().Data();
  const size_t block_size = algorithm.construction->block_size;
  const uint8_t* rows[kMaxLanes];
  for (size_t first = 0; (first + kernel.lanes) * size <= data.ByteLength();
       first += kernel.lanes) {
    for (size_t i = 0; i < kernel.lanes; i++) rows[i] = data.Data() + (first + i) * size;
    kernel.run({algorithm.initial.bytes(), 0, chains + first * algorithm.construction->chain_size,
                rows, size / block_size, block_size, nullptr, nullptr, nullptr});
  }
}

// (algorithm): a CompressAll for each kernel that this CPU runs, by name.
Napi::Value Kernels(const Napi::CallbackInfo& call) {
  const Algorithm* algorithm = &Named(call);
  Napi::Object functions = Napi::Object::New(call.Env());
  for (const Candidate& candidate : FindCandidates(*algorithm)) {
    const auto compress = [algorithm, kernel = candidate.kernel](const Napi::CallbackInfo& inner) {
      CompressAll(*algorithm, kernel, inner);
    };
    functions[candidate.name] = Napi::Function::New(call.Env(), compress);
  }
  return functions;
}

// (algorithm)
Napi::Value ChainSize(const Napi::CallbackInfo& call) {
  return Napi::Number::New(call.Env(), Named(call).construction->chain_size);
}

// (algorithm, size, chains): pads what CompressAll left, and gives the digests.
Napi::Value FinishAll(const Napi::CallbackInfo& call) {
  const Algorithm& algorithm = Named(call);
  const Plan plan = SingleKernelPlan(algorithm, FindCandidates(algorithm).front().kernel);
  const auto chains = call[2].As<Napi::Uint8Array>();
  const size_t chain_size = algorithm.construction->chain_size;
  const size_t count = chains.ByteLength() / chain_size;
  auto digests = Napi::Buffer<uint8_t>::New(call.Env(), count * algorithm.digest_size);
  for (size_t i = 0; i < count; i++) {
    State state{{}, call[1].As<Napi::Number>().Uint32Value(), {}};
    std::memcpy(state.chain.bytes(), chains.Data() + i * chain_size, chain_size);
    Finish(plan, state, digests.Data() + i * algorithm.digest_size, algorithm.digest_size);
  }
  return digests;
}

Napi::Object Register(Napi::Env env, Napi::Object exports) {
  exports["chainSize"] = Napi::Function::New(env, ChainSize);
  exports["kernels"] = Napi::Function::New(env, Kernels);
  exports["finish"] = Napi::Function::New(env, FinishAll);
  return exports;
}

}  // namespace

NODE_API_MODULE(bare_kernels, Register)
