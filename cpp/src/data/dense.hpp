// Work on p x p arrays, cut into tiles so that threads can share it and a run can stop within it.
#pragma once

#include "model/covariance.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// S = X'X, exactly symmetric.
Buffer<double> gram_matrix(const Covariance& samples, const Context& context);

/// The Cholesky factor of C + shift I, where C is the correlation matrix.
class CorrelationFactor {
 public:
  CorrelationFactor(const Covariance& covariance, double shift, const Context& context);

  /// The size of the largest leading block that is positive definite.
  [[nodiscard]] int rank() const { return rank_; }

  /// The inverse of C + shift I, which must be positive definite.
  [[nodiscard]] Buffer<double> inverse(const Context& context) const;

 private:
  [[nodiscard]] Index offset(int row, int column) const { return Index{column} * p_ + row; }
  void factorize(const Context& context);

  int p_;
  int rank_ = 0;
  Buffer<double> upper_;
};

}  // namespace graphl0::detail
