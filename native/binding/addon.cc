// This folder is the only code that sees N-API, and binding.d.ts is its contract.
//
// lib/backend/native calls it, on the JavaScript thread of the main program or of a worker. Each of
// those has an Environment, which owns its open contexts, its jobs and their threads, and goes when
// that thread ends. Each function here checks its arguments, and then calls the engine.
#include "binding/call.h"
#include "binding/register.h"

namespace hashwright::binding {

Napi::Object Register(Napi::Env env, Napi::Object exports) {
  try {
    Environment::Of(env);
  } catch (...) {
    // The thread is being terminated, or memory has run out. The loader finds no functions.
    return exports;
  }
  RegisterSetup(env, exports);
  RegisterDigests(env, exports);
  RegisterContexts(env, exports);
  RegisterBatches(env, exports);
  RegisterStreams(env, exports);
  RegisterFiles(env, exports);
  RegisterDirectories(env, exports);
  RegisterJobs(env, exports);
  RegisterSignatures(env, exports);
  return exports;
}

NODE_API_MODULE(hashwright, Register)

}  // namespace hashwright::binding
