#pragma once

#include "api/schedule.hpp"

namespace graphl0::detail {

/// Rescales standardised data so that each theta(i, i) is about 1. The ridge then falls on partial
/// correlations, and can be large without crushing the strong edges.
///
/// Any scale makes a valid problem, so a stop only leaves it rougher.
Data on_conditional_scale(const Data& data, Schedule& schedule);

}  // namespace graphl0::detail
