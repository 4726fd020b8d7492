#pragma once

#include <memory>

#include "runtime/common.hpp"
#include "runtime/machine.hpp"

namespace graphl0::detail {

/// An array that starts uninitialised, so that pages which are never written cost nothing.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : values_(new T[size]), size_(size) {
    advise_large_pages(values_.get(), static_cast<std::size_t>(size) * sizeof(T));
  }

  [[nodiscard]] T* data() { return values_.get(); }
  [[nodiscard]] const T* data() const { return values_.get(); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  T& operator[](Index k) { return values_[k]; }
  const T& operator[](Index k) const { return values_[k]; }

 private:
  std::unique_ptr<T[]> values_;  // NOLINT(*-avoid-c-arrays)
  Index size_ = 0;
};

}  // namespace graphl0::detail
