#pragma once

#include "graphl0/config.hpp"
#include "graphl0/data.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

/// Finds a good graph quickly, with no certificate. `warm_start`, if not null, is a symmetric
/// precision matrix in the data's units.
Result fit(const Data& data, const Penalty& penalty, const FitConfig& config = {},
           const SparseMatrix* warm_start = nullptr, const Callback& callback = {});

}  // namespace graphl0
