#include "binding/register.h"

namespace hashwright::binding {

Napi::Object Register(Napi::Env env, Napi::Object exports) {
  RegisterSetup(env, exports);
  RegisterDigests(env, exports);
  RegisterContexts(env, exports);
  RegisterBatches(env, exports);
  RegisterFiles(env, exports);
  RegisterDirectories(env, exports);
  RegisterJobs(env, exports);
  RegisterSignatures(env, exports);
  return exports;
}

NODE_API_MODULE(hashwright, Register)

}  // namespace hashwright::binding
