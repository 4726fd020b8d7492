#pragma once

#include "tree/ledger.hpp"

namespace graphl0::detail {

/// From a ledger with a good incumbent: solves the root and searches until the gap is closed or
/// nothing is left to try. A limit throws Stopped.
void certify(Ledger& ledger, const Context& context);

}  // namespace graphl0::detail
