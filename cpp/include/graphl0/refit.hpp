#pragma once

#include <cstdint>
#include <optional>

#include "graphl0/data.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

struct RefitConfig {
  bool maximize_likelihood = true;  ///< False keeps the solver's values, made positive definite.
  std::optional<double> time_limit;
  std::optional<int> threads;
  std::optional<std::int64_t> memory_limit;
};

/// A Gaussian model on a graph.
struct Model {
  SparseMatrix precision;  ///< In the data's units; positive definite however the run ended.

  /// Where the solver's values stand in, the factor by which edges had to shrink; otherwise 1.
  double shrinkage = 1;

  /// With memory_limit, the solver's values stand in where a Cholesky factor did not fit.
  Status status = Status::converged;
};

/// The Gaussian maximum-likelihood estimate on the edges of `result`, under a fifth of its ridge.
/// The solver's own estimate minimises a pseudo-likelihood, and need not be positive definite.
Model refit(const Data& data, const Result& result, const RefitConfig& config = {},
            const Callback& callback = {});

/// Of a symmetric, positive definite matrix, by a sparse Cholesky factorisation.
double log_determinant(const SparseMatrix& precision);

}  // namespace graphl0
