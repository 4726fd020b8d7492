// The penalties of a path, where the caller leaves them to the data.
#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// Falling, from the empty graph to where noise starts to enter.
std::vector<double> default_l0_values(const Problem& problem, std::int64_t n_samples,
                                      const Context& context, Tally& tally);

/// In the units of the squared variances, so that rescaling all of the data changes no graph.
std::vector<double> default_l2_values(const Covariance& covariance);

}  // namespace graphl0::detail
