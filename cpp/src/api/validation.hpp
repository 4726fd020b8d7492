// The checks at the door. Each throws std::invalid_argument, naming the field and its value.
#pragma once

#include "graphl0/config.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/select.hpp"

namespace graphl0::detail {

void validate(const FitConfig& config);
void validate(const SolveConfig& config);
void validate(const PosteriorConfig& config);
void validate(const RefitConfig& config);
void validate(const SelectConfig& config);

/// l0, l2 and big_m. The prior is checked when it meets the data.
void validate(const Penalty& penalty);

}  // namespace graphl0::detail
