#pragma once

#include "graphl0/config.hpp"
#include "graphl0/data.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

/// Finds a graph and proves a lower bound on the best possible objective. The bound holds however
/// the run ends. `warm_start`, if not null, is a symmetric precision matrix in the data's units.
Result solve(const Data& data, const Penalty& penalty, const SolveConfig& config = {},
             const SparseMatrix* warm_start = nullptr, const Callback& callback = {});

}  // namespace graphl0
