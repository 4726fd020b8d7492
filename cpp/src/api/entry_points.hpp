// The public functions again, with switches.
#pragma once

#include "api/call.hpp"
#include "graphl0/path.hpp"

namespace graphl0::detail {

Result fit(const Data& data, const Penalty& penalty, const FitConfig& config,
           const SparseMatrix* warm_start, const Callback& callback, const Switches& switches);

Result solve(const Data& data, const Penalty& penalty, const SolveConfig& config,
             const SparseMatrix* warm_start, const Callback& callback, const Switches& switches);

FitPath fit_path(const Data& data, const Grid& grid, const FitConfig& config,
                 const Callback& callback, const Switches& switches);

/// Fits one point of a path from `last_point`, which it then replaces, or else from the empty graph
/// over the `screened` pairs. The prior is that of `call`.
Result fit_path_point(const Call& call, const Penalty& penalty, const FitConfig& config,
                      const std::vector<Pair>& screened, std::optional<Estimate>& last_point,
                      const Context& context, Tally& tally);

}  // namespace graphl0::detail
