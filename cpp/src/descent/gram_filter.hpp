#pragma once

#include "descent/filter.hpp"

namespace graphl0::detail {

/// filter_pairs() with S. A column's halves are a sum of the few rows of S that it uses.
void filter_gram(const Columns& theta, const FilterRequest& request, const Context& context,
                 const HitVisitor& visit);

}  // namespace graphl0::detail
