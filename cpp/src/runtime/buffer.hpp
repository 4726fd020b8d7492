#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "runtime/buffer_pool.hpp"
#include "runtime/common.hpp"
#include "runtime/machine.hpp"

namespace graphl0::detail {

/// An array of numbers that starts uninitialised, so that pages which are never written cost
/// nothing. It starts on a cache line, since a vector that straddles two takes twice as long to
/// load.
template <class T>
class Buffer {
 public:
  Buffer() = default;

  /// `buffer_pool`, if not null, must outlive it.
  explicit Buffer(Index size, BufferPool* buffer_pool = nullptr)
      : buffer_pool_(buffer_pool), size_(size) {
    const std::size_t bytes = static_cast<std::size_t>(size) * sizeof(T);
    block_ = buffer_pool != nullptr ? buffer_pool->take(bytes + kLine)
                                    : BufferPool::allocate(bytes + kLine);
    std::byte* start = block_.memory.get();
    data_ = reinterpret_cast<T*>(start + (kLine - reinterpret_cast<std::uintptr_t>(start) % kLine));
    advise_large_pages(data_, bytes);
  }

  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    Buffer(std::move(other)).swap(*this);
    return *this;
  }
  ~Buffer() {
    if (buffer_pool_ != nullptr) buffer_pool_->give_back(std::move(block_));
  }

  [[nodiscard]] T* data() { return data_; }
  [[nodiscard]] const T* data() const { return data_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  T& operator[](Index k) { return data_[k]; }
  const T& operator[](Index k) const { return data_[k]; }

 private:
  static constexpr std::size_t kLine = 64;

  void swap(Buffer& other) noexcept {
    std::swap(block_, other.block_);
    std::swap(buffer_pool_, other.buffer_pool_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
  }

  BufferPool::Block block_;
  BufferPool* buffer_pool_ = nullptr;
  T* data_ = nullptr;
  Index size_ = 0;
};

}  // namespace graphl0::detail
