#pragma once

#include "data/data_store.hpp"
#include "model/columns.hpp"

namespace graphl0::detail {

/// Refuses a matrix whose objective is mostly rounding error. That happens on collinear data, when
/// the ridge and the limit are too slight to hold the entries back.
void require_accurate_objective(const Columns& theta, const DataStore& data);

}  // namespace graphl0::detail
