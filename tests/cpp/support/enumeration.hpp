// Exact minima of small problems, by Newton's method on each support. It shares no arithmetic with
// the engine. Each minimum is the value of a feasible point, so no true bound can lie above it.
#pragma once

#include <vector>

#include "support/instance.hpp"

namespace graphl0::detail {

struct Minimum {
  double value = kInfinity;
  std::vector<double> diagonal;
  std::vector<int> rows;  ///< Those that are nonzero in the first column, off its diagonal.
};

/// Of F, over the matrices that obey the prior and `fixings`.
Minimum whole_minimum(const Instance& instance, const std::vector<Fixing>& fixings = {});

/// Of column i's problem under the multipliers `mu` and `rho`, with 1 / t in the given range.
Minimum column_minimum(const Instance& instance, const std::vector<Fixing>& fixings, int i,
                       const std::vector<double>& mu, const std::vector<double>& rho,
                       double least_over_t, double most_over_t = kInfinity);

/// F at a dense p x p matrix, or infinity if that is not feasible.
double objective_at(const Instance& instance, const double* theta);

/// Overwrites the lower triangle with its Cholesky factor. False unless it is positive definite.
bool factorize(std::vector<long double>& matrix, int size);

/// What the references' own rounding, and that in centring the samples, may amount to.
inline double rounding_at(double value) { return 1e-11 * (1 + std::abs(value)); }

}  // namespace graphl0::detail
