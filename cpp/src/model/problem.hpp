#pragma once

#include <vector>

#include "model/covariance.hpp"
#include "model/estimate.hpp"
#include "model/pair_rules.hpp"
#include "model/penalties.hpp"

namespace graphl0::detail {

/// The problem to solve, or with `fixings` one node of a tree over it.
struct Problem {
  const Covariance& covariance;
  const PairRules& rules;
  double l0 = 0;
  double l2 = 0;
  double big_m = kInfinity;
  std::vector<Fixing> fixings;  ///< Sorted by pair.

  [[nodiscard]] int size() const { return covariance.p; }
  [[nodiscard]] PairState state(Pair pair) const;
  [[nodiscard]] Price price(Pair pair) const { return {l0 * rules.weight(pair), l2, big_m}; }

  /// The unit of a certificate: no edge that has a price pays less.
  [[nodiscard]] double edge_price() const { return l0 * rules.least_weight(); }

  /// The scale of a search's steps and thresholds, which one odd weight must not upset.
  [[nodiscard]] double usual_price() const { return l0 * rules.usual_weight(); }

  /// The best diagonal matrix, and its objective.
  [[nodiscard]] Estimate empty_graph() const;
  [[nodiscard]] double empty_objective() const;

  /// Drops excluded pairs, adds included ones and clips entries to the limit.
  void make_feasible(Estimate& estimate) const;
};

/// The sorted `fixings` with one more, about a pair that is not among them.
std::vector<Fixing> with_fixing(std::vector<Fixing> fixings, Fixing fixing);

}  // namespace graphl0::detail
