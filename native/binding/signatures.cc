#include "binding/register.h"

namespace hashwright::binding {

void RegisterSignatures(Napi::Env, Napi::Object) {}

}  // namespace hashwright::binding
