// Work on p x p arrays, cut into tiles so that threads can share it and a run can stop within it.
#pragma once

#include <utility>
#include <vector>

#include "model/covariance.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// S = X'X, exactly symmetric.
Buffer<double> gram_matrix(const Covariance& samples, const Context& context);

/// The first row and column of each tile that touches the upper triangle from `first` on.
std::vector<std::pair<int, int>> upper_tiles(int first, int p, int tile);

/// The Cholesky factor of a symmetric matrix.
class DenseCholesky {
 public:
  /// `upper` holds the upper triangle of a p x p matrix by columns, with zeros below it.
  DenseCholesky(Buffer<double> upper, int p, const Context& context);

  /// The size of the largest leading block that is positive definite.
  [[nodiscard]] int rank() const { return rank_; }

  // These two need a positive definite matrix.
  [[nodiscard]] double log_determinant() const;
  [[nodiscard]] Buffer<double> inverse(const Context& context) const;

 private:
  [[nodiscard]] Index offset(int row, int column) const { return Index{column} * p_ + row; }

  int p_;
  int rank_ = 0;
  Buffer<double> upper_;
};

/// The Cholesky factor of C + shift I, where C is the correlation matrix.
class CorrelationFactor : public DenseCholesky {
 public:
  CorrelationFactor(const Covariance& covariance, double shift, const Context& context);
};

}  // namespace graphl0::detail
