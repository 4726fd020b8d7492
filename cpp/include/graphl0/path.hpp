#pragma once

#include <vector>

#include "graphl0/config.hpp"
#include "graphl0/data.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

/// The penalties of a path: every l0 with every l2. An empty list is drawn from the data.
struct Grid {
  std::vector<double> l0;
  std::vector<double> l2;
  BigM big_m;
  Prior prior;
};

struct FitPath {
  /// In the order of the grid, with l2 varying fastest. A run that stops early leaves out the
  /// points that it did not finish.
  std::vector<Result> results;
  Status status = Status::converged;  ///< Why the path ended.
};

/// Fits a grid of penalties, each warm-started from the next larger l0.
FitPath fit_path(const Data& data, const Grid& grid = {}, const FitConfig& config = {},
                 const Callback& callback = {});

/// The unpenalised pseudo-likelihood loss of `precision` on held-out samples, which are centred at
/// `location` (the training data's). The least loss marks the best point of a path.
double validation_loss(const SparseMatrix& precision, MatrixView samples,
                       const std::vector<double>& location);

}  // namespace graphl0
