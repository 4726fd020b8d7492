#pragma once

#include <Eigen/Core>

#include "graphl0/result.hpp"
#include "kernels/kernels.hpp"
#include "runtime/common.hpp"

namespace graphl0::detail {

/// What the views and the terms of one latent table share. Its cell (r, j) is
///
///     z = mean(r, j) + unit(j) spread(r) residuals(r, j),
///
/// and each row of the residuals is normal, with the precision `samples` times theta. So the
/// residuals are the solver's samples, whose products are S.
struct LatentRows {
  Eigen::MatrixXd residuals;
  Eigen::ArrayXd unit;
  Eigen::ArrayXd spread;
  double samples = 0;
  Eigen::ArrayXd depth{};    ///< A count's rate is exp(depth + z).
  double tails = kInfinity;  ///< The degrees of freedom of the rows' t law.

  /// The residuals times column j of theta.
  void multiply(const SparseMatrix& theta, int j, const Kernels& kernels,
                Eigen::ArrayXd& product) const {
    product.setZero(residuals.rows());
    for (SparseMatrix::InnerIterator entry(theta, j); entry; ++entry)
      kernels.axpy(product.size(), entry.value(), &residuals(0, entry.row()), product.data());
  }
};

}  // namespace graphl0::detail
