#pragma once

#include <cstdint>

#include "tree/search_state.hpp"

namespace graphl0::detail {

class RemoteExecutor;

/// Proves the bound of the unpenalised regressions, if that takes no time to speak of. It needs no
/// incumbent, so it can come before the heuristic. `largest_rank` is that of S.
void bound_by_regressions(SearchState& search_state, std::int64_t largest_rank,
                          const Context& context);

/// From a good incumbent: solves the root and searches until the gap is closed or nothing is left
/// to try. A limit throws Stopped.
void certify(SearchState& search_state, std::int64_t largest_rank, RemoteExecutor* executor,
             const Context& context);

}  // namespace graphl0::detail
