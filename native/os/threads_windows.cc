#include <process.h>
#include <windows.h>

#include "os/threads.h"

namespace hashwright::os {
namespace {

// Each is one pointer that starts as null, so the header can do without windows.h.
static_assert(sizeof(SRWLOCK) == sizeof(void*) && sizeof(CONDITION_VARIABLE) == sizeof(void*));

SRWLOCK* AsLock(void*& handle) { return reinterpret_cast<SRWLOCK*>(&handle); }
CONDITION_VARIABLE* AsCondition(void*& handle) {
  return reinterpret_cast<CONDITION_VARIABLE*>(&handle);
}

}  // namespace

Mutex::~Mutex() = default;
void Mutex::lock() { AcquireSRWLockExclusive(AsLock(handle_)); }
void Mutex::unlock() { ReleaseSRWLockExclusive(AsLock(handle_)); }

Condition::Condition() = default;
Condition::~Condition() = default;
void Condition::Wait(Mutex& held) { WaitFor(held, INFINITE); }
void Condition::WakeOne() { WakeConditionVariable(AsCondition(handle_)); }
void Condition::WakeAll() { WakeAllConditionVariable(AsCondition(handle_)); }

bool Condition::WaitFor(Mutex& held, uint32_t milliseconds) {
  return SleepConditionVariableSRW(AsCondition(handle_), AsLock(held.handle_), milliseconds, 0);
}

bool Thread::Start(std::function<void()> body) {
  body_ = std::move(body);
  const auto enter = [](void* self) -> unsigned {
    static_cast<Thread*>(self)->body_();
    return 0;
  };
  handle_ = reinterpret_cast<void*>(
      _beginthreadex(nullptr, kStackSize, enter, this, STACK_SIZE_PARAM_IS_A_RESERVATION, nullptr));
  return started_ = handle_ != nullptr;
}

void Thread::Join() {
  if (!std::exchange(started_, false)) return;
  WaitForSingleObject(handle_, INFINITE);
  CloseHandle(handle_);
}

void Sleep(uint32_t milliseconds) { ::Sleep(milliseconds); }

std::optional<uint64_t> SleepCount() { return std::nullopt; }

}  // namespace hashwright::os
