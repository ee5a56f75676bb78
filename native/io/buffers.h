// Memory for bytes on their way to being hashed. It is used again, because fresh pages cost several
// times as much as the copy into them.
#pragma once

#include <atomic>
#include <memory>

#include "bytes.h"
#include "os/threads.h"

namespace hashwright::io {

// Any thread may use it, and it outlives its buffers.
class BufferPool : os::Immovable {
  struct Header;

 public:
  static constexpr size_t kMaxSize = 256 << 10;

  struct Return {
    void operator()(uint8_t* data) const noexcept;
  };
  using Buffer = std::unique_ptr<uint8_t[], Return>;

  // It keeps up to `most_kept` bytes of returned buffers.
  explicit BufferPool(size_t most_kept) : most_kept_(most_kept) {}
  ~BufferPool() { Trim(); }

  // At least `size` bytes, which is at most kMaxSize.
  Buffer Take(size_t size);

  size_t in_use() const { return in_use_; }

  // Frees what it has kept.
  void Trim();

 private:
  // Sizes are powers of two, from this one.
  static constexpr size_t kMinSize = 4 << 10;
  static constexpr size_t kSizes = 7;
  static_assert(kMinSize << (kSizes - 1) == kMaxSize);

  const size_t most_kept_;
  std::atomic<size_t> in_use_{0};
  os::Mutex mutex_;
  Header* free_[kSizes] = {};
  size_t kept_ = 0;
};

using Buffer = BufferPool::Buffer;

}  // namespace hashwright::io
