#include "io/buffers.h"

#include <new>
#include <utility>

namespace hashwright::io {
namespace {

constexpr size_t kCacheLine = 64;
// Room for the header and for alignment. It also keeps the buffers in neighbouring lanes from all
// falling on the same cache sets.
constexpr size_t kOverhead = 3 * kCacheLine;

}  // namespace

// It lies right before the bytes.
struct BufferPool::Header {
  BufferPool* pool;
  uint8_t* allocation;
  size_t size_class;
  Header* next;
};

Buffer BufferPool::Take(size_t size) {
  size_t size_class = 0;
  while (kMinSize << size_class < size) ++size_class;
  const size_t capacity = kMinSize << size_class;
  Header* header = nullptr;
  {
    os::Lock lock(mutex_);
    header = free_[size_class];
    if (header != nullptr) {
      free_[size_class] = header->next;
      kept_ -= capacity;
    }
  }
  if (header == nullptr) {
    uint8_t* const memory = new uint8_t[capacity + kOverhead];
    uint8_t* const data =
        memory + 2 * kCacheLine - reinterpret_cast<uintptr_t>(memory) % kCacheLine;
    header = new (data - sizeof(Header)) Header{this, memory, size_class, nullptr};
  }
  in_use_ += capacity;
  return Buffer(reinterpret_cast<uint8_t*>(header + 1));
}

void BufferPool::Return::operator()(uint8_t* data) const noexcept {
  Header* const header = reinterpret_cast<Header*>(data) - 1;
  BufferPool& pool = *header->pool;
  const size_t capacity = kMinSize << header->size_class;
  pool.in_use_ -= capacity;
  os::Lock lock(pool.mutex_);
  if (pool.kept_ + capacity > pool.most_kept_) {
    delete[] header->allocation;
  } else {
    header->next = std::exchange(pool.free_[header->size_class], header);
    pool.kept_ += capacity;
  }
}

void BufferPool::Trim() {
  os::Lock lock(mutex_);
  for (Header*& first : free_) {
    while (first != nullptr) delete[] std::exchange(first, first->next)->allocation;
  }
  kept_ = 0;
}

}  // namespace hashwright::io
