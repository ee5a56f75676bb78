// The few file calls that the engine makes. Failures are libuv's negative error numbers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hashwright::engine::fs {

enum class Type { kRegular, kDirectory, kOther };

struct Status {
  Type type;
  uint64_t size;
  int64_t modified_seconds;
  int64_t modified_nanoseconds;
};

// Never waits, not even for a pipe's writer.
int OpenForReading(const char* path, bool no_follow);

int Stat(int file, Status& status);

// A negative position reads on from the last read. Gives 0 at the end.
int64_t Read(int file, uint8_t* buffer, size_t size, int64_t position);

// Whether a pipe or device can be read within the time.
bool WaitForData(int file, int milliseconds);

void Close(int file);

// How many descriptors the process may have open.
uint64_t DescriptorLimit();

}  // namespace hashwright::engine::fs
