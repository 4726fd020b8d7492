// From a posterior to one graph.
#pragma once

#include "api/schedule.hpp"
#include "select/table.hpp"

namespace graphl0::detail {

/// Samples the posterior, moves the table's data to its conditional scale if the options ask for
/// that, and fits the graph at the learned penalty. Fills in `posterior` and `result`.
void fit_by_posterior(TableStore& table, const SelectConfig& config, Schedule& schedule,
                      Selection& selection);

}  // namespace graphl0::detail
