// The penalties of a path, where the caller leaves them to the data.
#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// The values of l0 worth trying, which depend on the ridge.
class DefaultL0 {
 public:
  DefaultL0(const Problem& problem, std::int64_t n_samples, const Context& context, Tally& tally);

  /// Falling, from the empty graph to where noise starts to enter.
  [[nodiscard]] std::vector<double> values(double l2) const;

 private:
  double l2_unit_;
  double noise_;  // The gain of an edge that is barely more than noise, with no ridge.
  double flood_;
  double highest_;  // No lone edge gains as much.
};

/// In the units of the squared variances, so that rescaling all of the data changes no graph.
std::vector<double> default_l2_values(const Covariance& covariance);

}  // namespace graphl0::detail
