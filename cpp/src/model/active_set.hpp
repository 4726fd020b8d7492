#pragma once

#include <cstdint>
#include <vector>

#include "model/estimate.hpp"
#include "model/problem.hpp"
#include "runtime/prefetch.hpp"

namespace graphl0::detail {

/// A symmetric matrix over the pairs that descent may change, stored by columns. Each pair has two
/// slots, one in each of its columns, and the set keeps them equal.
class ActiveSet {
 public:
  /// The memory for one pair here, in residuals and in Newton's method.
  static constexpr double kBytesPerPair = 256;

  static constexpr Index kMostPairs = INT32_MAX;  ///< Slots are kept in 32 bits.

  /// Over the entries of a feasible `estimate`.
  ActiveSet(const Problem& problem, const Estimate& estimate);

  [[nodiscard]] int size() const { return count_of(diagonal_); }
  [[nodiscard]] Index slots() const { return length(row_); }

  /// Column i has the slots [begin(i), end(i)), by rising row; from upper(i) on, rows exceed i.
  [[nodiscard]] Index begin(int i) const { return start_[i]; }
  [[nodiscard]] Index upper(int i) const { return upper_[i]; }
  [[nodiscard]] Index end(int i) const { return start_[i + 1]; }
  [[nodiscard]] Index degree(int i) const { return end(i) - begin(i); }
  [[nodiscard]] Index largest_degree() const;

  [[nodiscard]] int row(Index slot) const { return row_[slot]; }
  [[nodiscard]] Index twin(Index slot) const { return twin_[slot]; }
  [[nodiscard]] double value(Index slot) const { return value_[slot]; }
  [[nodiscard]] double weight(Index slot) const { return weight_.empty() ? 1 : weight_[slot]; }
  [[nodiscard]] bool included(Index slot) const {
    return !included_.empty() && included_[slot] != 0;
  }

  void prefetch_slot(Index slot) const {
    prefetch(row_.data() + slot);
    prefetch(twin_.data() + slot);
    prefetch(value_.data() + slot);
  }
  void prefetch_column(int i) const {
    prefetch_range(row_.data() + begin(i), degree(i));
    prefetch_range(twin_.data() + begin(i), degree(i));
    prefetch_range(value_.data() + begin(i), degree(i));
  }

  /// Whether the pair pays its cost.
  [[nodiscard]] bool in_model(Index slot) const { return value(slot) != 0 || included(slot); }

  [[nodiscard]] const int* rows(int i) const { return row_.data() + begin(i); }
  [[nodiscard]] const double* values(int i) const { return value_.data() + begin(i); }
  [[nodiscard]] double diagonal(int i) const { return diagonal_[i]; }
  [[nodiscard]] double inverse_diagonal(int i) const { return inverse_diagonal_[i]; }

  void set_value(Index slot, double value) { value_[slot] = value_[twin_[slot]] = value; }
  void set_diagonal(int i, double value) {
    diagonal_[i] = value;
    inverse_diagonal_[i] = 1 / value;
  }

  /// Every active pair, zero or not.
  [[nodiscard]] Estimate estimate() const;
  /// Only those that are not zero.
  [[nodiscard]] Estimate edges() const;

 private:
  std::vector<Index> start_;
  std::vector<Index> upper_;
  std::vector<int> row_;
  std::vector<std::uint32_t> twin_;
  std::vector<double> value_;
  std::vector<double> weight_;  // These two are empty while all pairs are alike.
  std::vector<std::uint8_t> included_;
  std::vector<double> diagonal_;
  std::vector<double> inverse_diagonal_;
};

}  // namespace graphl0::detail
