// The standard normal distribution.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/common.hpp"

namespace graphl0::detail {

inline double normal_density(double x) { return std::exp(-x * x / 2) / std::sqrt(2 * kPi); }

inline double normal_below(double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; }

/// Newton's method on the logarithm of the lower tail. That is concave, so from a start on the left
/// the steps rise to the root.
inline double normal_quantile(double probability) {
  constexpr int kMostSteps = 20;
  const double tail = std::min(probability, 1 - probability);
  double x = -std::sqrt(-2 * std::log(2 * tail));
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const double below = normal_below(x);
    const double step = std::log(tail / below) * below / normal_density(x);
    x += step;
    if (std::abs(step) < 1e-9) break;
  }
  return probability < 0.5 ? x : -x;
}

}  // namespace graphl0::detail
