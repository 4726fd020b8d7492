#pragma once

#include <vector>

#include "api/schedule.hpp"
#include "graphl0/posterior.hpp"
#include "model/estimate.hpp"

namespace graphl0::detail {

/// Both triangles of `entries`. With an empty `diagonal`, none is stored.
SparseMatrix symmetric_matrix(const std::vector<Entry>& entries,
                              const std::vector<double>& diagonal, int p);

/// The public function, as some steps of a schedule. It leaves time for later ones.
Posterior sample_posterior(const Data& data, const Prior& prior, const PosteriorConfig& config,
                           Schedule& schedule);

}  // namespace graphl0::detail
