#pragma once

#include <cstdint>

#include "tree/search_state.hpp"

namespace graphl0::detail {

class RemoteExecutor;

/// From a search state with a good incumbent: solves the root and searches until the gap is closed
/// or nothing is left to try. A limit throws Stopped. `largest_rank` is that of S.
void certify(SearchState& search_state, std::int64_t largest_rank, RemoteExecutor* executor,
             const Context& context);

}  // namespace graphl0::detail
