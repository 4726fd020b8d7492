#pragma once

#include <vector>

#include "model/covariance.hpp"
#include "model/estimate.hpp"

namespace graphl0::detail {

/// The nonzeros of a symmetric matrix by columns, each column's diagonal entry first.
class Columns {
 public:
  Columns(const Estimate& estimate, const Covariance& covariance);

  [[nodiscard]] const Covariance& covariance() const { return *covariance_; }
  [[nodiscard]] Index begin(int j) const { return start_[j]; }
  [[nodiscard]] Index count(int j) const { return start_[j + 1] - start_[j]; }
  [[nodiscard]] const Index* starts() const { return start_.data(); }
  [[nodiscard]] const int* rows(int j) const { return row_.data() + begin(j); }
  [[nodiscard]] const double* values(int j) const { return value_.data() + begin(j); }
  [[nodiscard]] double diagonal(int j) const { return value_[begin(j)]; }
  [[nodiscard]] Index nonzeros() const { return length(row_); }
  [[nodiscard]] Index largest_count() const { return largest_count_; }
  [[nodiscard]] bool contains(int row, int j) const;

  /// The sum of deviation(k) |theta(k, j)|, which bounds the norm of X theta_j.
  [[nodiscard]] double mass(int j) const { return mass_[j]; }

  /// The derivative of column j's loss in its entry `row`: 2 (S theta_j)(row) / theta(j, j).
  [[nodiscard]] double gradient(int row, int j) const;

  /// The same bits, read from the rows of S that column j uses, for loops that keep j fixed.
  [[nodiscard]] double gradient_down(int row, int j) const;

  /// Starts to load what gradient_down(row, j) will read, which is scattered over S.
  void prefetch(int row, int j) const;

  /// out[row] = gradient(row, j) for every row. It needs the Gram state.
  void gradients(int j, double* out) const;

  /// No computed gradient(row, j) is further than deviation(row) times this from the exact one.
  [[nodiscard]] double gradient_error(int j) const {
    return 2 * covariance_->rounding(count(j)) * mass(j) / diagonal(j);
  }

 private:
  const Covariance* covariance_;
  std::vector<Index> start_;
  std::vector<int> row_;
  std::vector<double> value_;
  std::vector<double> mass_;
  Index largest_count_ = 0;
};

}  // namespace graphl0::detail
