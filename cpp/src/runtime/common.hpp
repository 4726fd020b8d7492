#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>

namespace graphl0::detail {

/// For offsets into arrays. Variables are plain ints.
using Index = std::ptrdiff_t;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kPi = 3.141592653589793;

template <class Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

template <class Container>
int count_of(const Container& container) {
  return static_cast<int>(container.size());
}

inline double square(double x) { return x * x; }

/// Calls `use` with the position of each bit that is set, lowest first.
template <class Use>
void for_each_bit(std::uint64_t bits, const Use& use) {
  for (; bits != 0; bits &= bits - 1) {
#ifdef __GNUC__
    use(__builtin_ctzll(bits));
#else
    int position = 0;
    while ((bits >> position & 1U) == 0) ++position;
    use(position);
#endif
  }
}

inline int divide_up(Index total, Index piece) {
  return static_cast<int>((total + piece - 1) / piece);
}

/// The parts joined, for a message.
template <class... Parts>
std::string joined(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  return message.str();
}

/// Bad input that a ridge would cure. A caller that takes no big_m words its own remedy.
class RidgeNeeded : public std::invalid_argument {
 public:
  explicit RidgeNeeded(const std::string& cause)
      : std::invalid_argument(cause + "; give l2 > 0 or a fixed big_m"), cause_(cause) {}

  [[nodiscard]] const char* cause() const { return cause_.what(); }

 private:
  std::invalid_argument cause_;  // Unlike a string, it is copied without throwing.
};

/// Throws the error for bad input, with the parts joined as its message.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw Error(joined(parts...));
}

}  // namespace graphl0::detail
