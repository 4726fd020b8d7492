#pragma once

#include "api/schedule.hpp"
#include "graphl0/posterior.hpp"

namespace graphl0::detail {

/// The public function, as some steps of a schedule. It leaves time for later ones.
Posterior sample_posterior(const Data& data, const Prior& prior, const PosteriorConfig& config,
                           Schedule& schedule);

}  // namespace graphl0::detail
