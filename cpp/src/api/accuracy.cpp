#include "api/accuracy.hpp"

namespace graphl0::detail {

void require_accurate_objective(const Columns& theta, const DataStore& data) {
  // About the most that data can reach and still pass the check for collinearity.
  constexpr double kLargestError = 2e-3;
  for (int j = 0; j < data.size(); ++j) {
    // The loss is near 1, and the sizes of its terms add up to mass^2 / t. S itself is rounded, so
    // no order of summation would help.
    if (kEpsilon * theta.mass(j) / theta.diagonal(j) * theta.mass(j) <= kLargestError) continue;
    reject(data.label(j),
           " is collinear with other columns, and under this penalty its precision grows until "
           "rounding swamps the objective; give a larger l2 or a smaller big_m");
  }
}

}  // namespace graphl0::detail
