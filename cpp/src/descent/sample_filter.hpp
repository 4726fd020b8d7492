#pragma once

#include "descent/filter.hpp"

namespace graphl0::detail {

/// filter_pairs() without S. Tiles of rounded products give each column a shortlist, unless its
/// last one still holds, and exact products then judge those on it that may pass.
void filter_samples(const Columns& theta, const FilterRequest& request, const Context& context,
                    ScanMemory* memory, const HitVisitor& visit);

}  // namespace graphl0::detail
