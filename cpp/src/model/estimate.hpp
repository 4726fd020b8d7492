#pragma once

#include <cstdint>
#include <vector>

namespace graphl0::detail {

/// Two variables, with i < j.
struct Pair {
  int i = 0;
  int j = 0;

  static Pair of(int a, int b) { return a < b ? Pair{a, b} : Pair{b, a}; }
  [[nodiscard]] std::int64_t key() const { return (std::int64_t{i} << 32) + j; }
  bool operator<(const Pair& other) const { return key() < other.key(); }
  bool operator==(const Pair& other) const { return i == other.i && j == other.j; }
};

struct Entry {
  Pair pair;
  double value = 0;
};

/// A sparse symmetric matrix at rest. An entry of value zero is a candidate for the support.
struct Estimate {
  std::vector<double> diagonal;
  std::vector<Entry> entries;  ///< Sorted by pair, each pair once.

  /// Adds the sorted `pairs` that are not yet there, at zero.
  void add_candidates(const std::vector<Pair>& pairs);
  void drop_zeros();
  [[nodiscard]] double largest_entry() const;
  [[nodiscard]] double bytes() const;
};

/// For pairs of `p` variables.
void sort_and_deduplicate(std::vector<Pair>& pairs, int p);

}  // namespace graphl0::detail
