// Ratings as normal variables that were cut at thresholds. The thresholds come from each column's
// margin, and then each correlation maximises its pair's likelihood: the two steps of Olsson
// (1979), and of Olsson, Drasgow and Dorans (1982) for a rating beside a measurement.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// What one column says about the standard normal variable behind it.
struct LatentColumn {
  /// Replaces each rating by the mean of that variable between its thresholds.
  LatentColumn(double* x, Index n);

  [[nodiscard]] bool is_rating() const { return !cuts.empty(); }
  [[nodiscard]] int levels() const { return count_of(cuts) - 1; }

  std::vector<double> cuts;        ///< Level k lies between cuts k and k + 1.
  std::vector<std::int8_t> level;  ///< Of each row, or -1 where it is missing.

  /// The share of the variable's variance that the ratings keep. A weak correlation of columns i
  /// and j has the variance 1 / (n information_i information_j).
  double information = 1;
};

/// Overwrites Pearson's correlations of `scores` wherever a column holds ratings. The scores are
/// standardised measurements, and the means that `columns` left in place of ratings.
void fit_polychoric(const std::vector<LatentColumn>& columns, const Eigen::MatrixXd& scores,
                    Buffer<double>& correlation, const Context& context);

}  // namespace graphl0::detail
