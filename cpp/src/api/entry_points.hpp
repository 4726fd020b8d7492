// The public functions again, with the switches that only tests may set, and with an executor that
// has columns searched by other processes.
#pragma once

#include "graphl0/graphl0.hpp"
#include "runtime/switches.hpp"

namespace graphl0::detail {

class RemoteExecutor;

Result fit(const Data& data, const Penalty& penalty, const FitConfig& config,
           const SparseMatrix* warm_start, const Callback& callback, const Switches& switches);

Result solve(const Data& data, const Penalty& penalty, const SolveConfig& config,
             const SparseMatrix* warm_start, const Callback& callback, const Switches& switches,
             RemoteExecutor* executor = nullptr);

}  // namespace graphl0::detail
