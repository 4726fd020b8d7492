// Coarse ratings weaken correlations. Polychoric ones undo that, but they magnify the sampling
// noise most where the matrix is nearest to singular, and a graph would take that noise for edges.
#pragma once

#include <Eigen/Core>

#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

struct Correlations {
  Buffer<double> matrix;
  double share = 0;       ///< Of the way from the correlations of scores to polychoric ones.
  double efficiency = 1;  ///< The rows of Gaussian data that each row is worth.

  /// Empty, or the share of each score's variance that the matrix takes for rounding, and leaves
  /// out.
  Eigen::VectorXd rounding{};
};

/// Moves the correlations `of_scores` towards the `latent` ones, as far as so many rows can bear.
/// `information` is as in LatentColumn.
Correlations disattenuate(Buffer<double> of_scores, const Buffer<double>& latent,
                          const Eigen::VectorXd& information, Index rows, const Context& context);

}  // namespace graphl0::detail
