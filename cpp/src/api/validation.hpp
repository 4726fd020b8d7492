// The checks at the door. Each throws std::invalid_argument, naming the field and its value.
#pragma once

#include "graphl0/config.hpp"
#include "graphl0/penalty.hpp"

namespace graphl0::detail {

void validate(const FitConfig& config);
void validate(const SolveConfig& config);

/// l0, l2 and big_m. The prior is checked when it meets the data.
void validate(const Penalty& penalty);

}  // namespace graphl0::detail
