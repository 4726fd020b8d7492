#pragma once

#include <vector>

#include "graphl0/data.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

/// For each row, -2 log density = distance + constant - log det precision.
struct DensityTerms {
  std::vector<double> distances;  ///< Squared Mahalanobis distances.
  std::vector<double> constants;
};

/// What follows from a symmetric, positive definite precision matrix, which must outlive it.
/// Nothing here but write_covariance needs a p x p array.
struct Gaussian {
  const SparseMatrix& precision;
  Host host{};

  [[nodiscard]] double log_determinant() const;

  /// Writes the inverse, exactly symmetric, to a p x p array.
  void write_covariance(double* out) const;

  /// The diagonal of the inverse.
  [[nodiscard]] std::vector<double> variances() const;

  /// A row with missing values (NaN) gets the terms of its observed ones.
  [[nodiscard]] DensityTerms density_terms(MatrixView samples,
                                           const std::vector<double>& location) const;
};

}  // namespace graphl0
