#pragma once

#include <cstdint>

#include "tree/ledger.hpp"

namespace graphl0::detail {

class Delegate;

/// From a ledger with a good incumbent: solves the root and searches until the gap is closed or
/// nothing is left to try. A limit throws Stopped. `largest_rank` is that of S.
void certify(Ledger& ledger, std::int64_t largest_rank, Delegate* delegate, const Context& context);

}  // namespace graphl0::detail
