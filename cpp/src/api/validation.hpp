// The checks at the door. Each throws std::invalid_argument, naming the field and its value.
#pragma once

#include "graphl0/config.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/select.hpp"

namespace graphl0::detail {

using graphl0::validate;
void validate(const PosteriorConfig& config);
void validate(const RefitConfig& config);
void validate(const SelectConfig& config);

}  // namespace graphl0::detail
