#pragma once

#include <cstddef>
#include <limits>
#include <sstream>
#include <stdexcept>

namespace graphl0::detail {

/// For offsets into arrays. Variables are plain ints.
using Index = std::ptrdiff_t;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

template <class Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

template <class Container>
int count_of(const Container& container) {
  return static_cast<int>(container.size());
}

inline double square(double x) { return x * x; }

inline int divide_up(Index total, Index piece) {
  return static_cast<int>((total + piece - 1) / piece);
}

/// Throws the error for bad input, with the parts joined as its message.
template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

}  // namespace graphl0::detail
