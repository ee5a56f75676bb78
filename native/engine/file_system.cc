#include "engine/file_system.h"

#include <sys/stat.h>
#include <uv.h>

#include <cerrno>

#include "engine/uv_request.h"

#ifndef _WIN32
#include <poll.h>
#include <sys/resource.h>
#endif

// Small files are mostly system calls, and libuv's way to them (statx, above all) costs a tenth
// more. They are made by number because glibc's fstat is newer than the glibc that Node needs.
#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
#define HASHWRIGHT_DIRECT_CALLS
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace hashwright::engine::fs {
namespace {

int OpenFlags(bool no_follow) {
  return UV_FS_O_RDONLY | UV_FS_O_NONBLOCK | UV_FS_O_NOCTTY | (no_follow ? UV_FS_O_NOFOLLOW : 0);
}

template <typename Stat>
Status ToStatus(const Stat& stat) {
  const auto format = stat.st_mode & S_IFMT;
  const Type type = format == S_IFREG   ? Type::kRegular
                    : format == S_IFDIR ? Type::kDirectory
                                        : Type::kOther;
  return {type, static_cast<uint64_t>(stat.st_size), stat.st_mtim.tv_sec, stat.st_mtim.tv_nsec};
}

#ifdef HASHWRIGHT_DIRECT_CALLS

template <typename Call>
int64_t Retrying(Call call) {
  for (;;) {
    const int64_t result = call();
    if (result >= 0) return result;
    if (errno != EINTR) return -errno;
  }
}

}  // namespace

int OpenForReading(const char* path, bool no_follow) {
  return static_cast<int>(Retrying([&] { return open(path, OpenFlags(no_follow) | O_CLOEXEC); }));
}

int Stat(int file, Status& status) {
  struct stat found {};
  const int64_t result = Retrying([&] { return syscall(SYS_fstat, file, &found); });
  status = ToStatus(found);
  return static_cast<int>(result);
}

int64_t Read(int file, uint8_t* buffer, size_t size, int64_t position) {
  return Retrying([&] {
    return position < 0 ? read(file, buffer, size) : pread(file, buffer, size, position);
  });
}

void Close(int file) { close(file); }

#else

}  // namespace

int OpenForReading(const char* path, bool no_follow) {
  UvRequest request;
  return uv_fs_open(nullptr, &request, path, OpenFlags(no_follow), 0, nullptr);
}

int Stat(int file, Status& status) {
  UvRequest request;
  const int result = uv_fs_fstat(nullptr, &request, file, nullptr);
  status = ToStatus(request.statbuf);
  return result;
}

int64_t Read(int file, uint8_t* buffer, size_t size, int64_t position) {
  const uv_buf_t target = uv_buf_init(reinterpret_cast<char*>(buffer), static_cast<unsigned>(size));
  for (;;) {
    UvRequest request;
    const int count = uv_fs_read(nullptr, &request, file, &target, 1, position, nullptr);
    if (count != UV_EINTR) return count == UV_EOF ? 0 : count;
  }
}

void Close(int file) {
  UvRequest request;
  uv_fs_close(nullptr, &request, file, nullptr);
}

#endif

#ifdef _WIN32

bool WaitForData(int, int) { return true; }

uint64_t DescriptorLimit() { return 8192; }

#else

bool WaitForData(int file, int milliseconds) {
  pollfd watched{file, POLLIN, 0};
  return poll(&watched, 1, milliseconds) > 0;
}

uint64_t DescriptorLimit() {
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : 256;
}

#endif

}  // namespace hashwright::engine::fs
