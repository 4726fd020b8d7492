#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "runtime/common.hpp"
#include "runtime/machine.hpp"

namespace graphl0::detail {

/// An array that starts uninitialised, so that pages which are never written cost nothing.
/// It starts on a cache line, since a vector that straddles two takes twice as long to load.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : storage_(new T[size + kLine / sizeof(T)]), size_(size) {
    first_ = (kLine - reinterpret_cast<std::uintptr_t>(storage_.get()) % kLine) / sizeof(T);
    advise_large_pages(data(), static_cast<std::size_t>(size) * sizeof(T));
  }

  [[nodiscard]] T* data() { return storage_.get() + first_; }
  [[nodiscard]] const T* data() const { return storage_.get() + first_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  T& operator[](Index k) { return data()[k]; }
  const T& operator[](Index k) const { return data()[k]; }

 private:
  static constexpr std::size_t kLine = 64;

  std::unique_ptr<T[]> storage_;  // NOLINT(*-avoid-c-arrays)
  std::size_t first_ = 0;
  Index size_ = 0;
};

}  // namespace graphl0::detail
