#pragma once

#include <string>
#include <vector>

#include "model/pair_rules.hpp"
#include "runtime/switches.hpp"
#include "support/random.hpp"

namespace graphl0::detail {

/// A problem as plain numbers, from which both the engine and the references start.
struct Instance {
  int n = 0;
  int p = 0;
  std::vector<double> samples;          ///< n x p, column-major and centred.
  std::vector<long double> covariance;  ///< p x p
  bool is_nearly_singular = false;
  double l0 = 0;
  double l2 = 0;
  double big_m = kInfinity;
  std::vector<Pair> forced;
  std::vector<Pair> forbidden;
  std::vector<double> weights;  ///< Empty, or p x p.

  [[nodiscard]] long double s(int i, int j) const { return covariance[i * p + j]; }
  [[nodiscard]] double variance(int i) const { return static_cast<double>(s(i, i)); }
  [[nodiscard]] double cost(Pair pair) const {
    return weights.empty() ? l0 : l0 * weights[pair.i * p + pair.j];
  }
  [[nodiscard]] PairState state(Pair pair, const std::vector<Fixing>& fixings = {}) const;
  [[nodiscard]] std::vector<Pair> pairs() const;
  [[nodiscard]] bool has_ridge_or_limit() const { return l2 > 0 || big_m < kInfinity; }

  /// If not, rounding and slow descent may stop a search short of its tolerance.
  [[nodiscard]] bool is_well_conditioned() const;
  [[nodiscard]] std::string describe() const;
};

/// From every regime: few samples or many, nearly singular or not, variances alike or far apart,
/// with a prior or none, and with a ridge, a limit, both or (if `allows_neither`) neither.
/// The number of samples is drawn too, unless `n` is positive.
Instance draw_instance(Random& random, int p, bool allows_neither = true, int n = 0);

/// Beyond those: singular to rounding, in units from 1e-20 to 1e20, and with penalties from
/// negligible to overwhelming. It may have no minimum.
Instance draw_extreme_instance(Random& random, int p);

/// A feasible symmetric matrix with entries of a likely size on about `density` of the pairs.
Estimate draw_estimate(Random& random, const Instance& instance, double density);

/// Sorted, on about `share` of the free pairs.
std::vector<Fixing> draw_fixings(Random& random, const Instance& instance, double share);

Switches draw_switches(Random& random);

}  // namespace graphl0::detail
