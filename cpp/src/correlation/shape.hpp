// What each column of a table looks like, which decides how it should be treated.
#pragma once

#include <vector>

#include "graphl0/columns.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// A scale from 0 to 10 is the longest in common use.
inline constexpr int kMostLevels = 11;

/// The rising distinct values of a column of ratings. Empty for any other column.
std::vector<double> rating_levels(const double* x, Index n);

std::vector<Shape> column_shapes(MatrixView table, const Context& context);

}  // namespace graphl0::detail
