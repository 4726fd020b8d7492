// What each column of a table looks like, which decides how it should be treated.
#pragma once

#include <vector>

#include "graphl0/data.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// A scale from 0 to 10 is the longest in common use.
inline constexpr int kMostLevels = 11;

/// The rising distinct values of a column of ratings. Empty for any other column.
std::vector<double> rating_levels(const double* x, Index n);

/// Of a column's observed values.
struct Shape {
  double count = 0;
  double low = kInfinity;
  double high = -kInfinity;
  double mean = 0;
  double deviation = 0;
  double skewness = 0;
  double kurtosis = 0;         ///< In excess of the normal's.
  double autocorrelation = 0;  ///< Between one row and the next.
  int levels = 0;              ///< Zero unless it holds ratings.
  bool is_whole = true;
  bool is_sorted = false;

  /// It is too skewed or has too long a tail to be normal, and holds no ratings. About one normal
  /// table in 500 has such a column, whatever its size.
  bool is_irregular = false;
};

std::vector<Shape> column_shapes(MatrixView table, const Context& context);

}  // namespace graphl0::detail
