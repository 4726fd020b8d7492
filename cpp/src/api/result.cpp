#include "graphl0/result.hpp"

#include <algorithm>
#include <cmath>

namespace graphl0 {

double Result::gain_gap() const {
  if (abs_gap() == 0 || !std::isfinite(abs_gap())) return abs_gap();
  return abs_gap() / std::max(empty_objective - lower_bound, abs_gap());
}

}  // namespace graphl0
