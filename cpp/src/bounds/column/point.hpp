#pragma once

#include <vector>

#include "data/coarse.hpp"
#include "model/columns.hpp"

namespace graphl0::detail {

/// A point of one column's problem. As a solution, it has z = 1 on exactly its rows.
struct ColumnPoint {
  double diagonal = 0;
  std::vector<int> rows;  ///< Sorted.
  std::vector<double> values;

  static ColumnPoint of(const Columns& theta, int i);
  [[nodiscard]] double bytes() const { return 64 + 12 * static_cast<double>(rows.size()); }

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.diagonal, self.rows, self.values);
  }
};

/// out = 2 S theta / t, for column i at `point`.
void column_gradient(const Covariance& covariance, int i, const ColumnPoint& point, double* out);

/// The same, roughly and sooner if `coarse` is not null. It is no ground for a bound.
void rough_column_gradient(const Covariance& covariance, const CoarseCovariance* coarse, int i,
                           const ColumnPoint& point, double* out);

}  // namespace graphl0::detail
