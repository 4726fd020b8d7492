#pragma once

#include <vector>

#include "data/data_store.hpp"
#include "graphl0/penalty.hpp"
#include "model/problem.hpp"

namespace graphl0::detail {

/// Draws penalties from the data.
///
/// An edge is kept about when its chi-squared statistic, n times its squared partial correlation,
/// is above a level. With no ridge that level is n l0 / 2, and a ridge multiplies it by about
/// 1 + l2 / 2. Grids are laid out in levels, which mean the same at every n and l2.
class PenaltyScale {
 public:
  explicit PenaltyScale(const DataStore& data, const Prior& prior = {});

  /// The median of the weights that are not zero.
  [[nodiscard]] double typical_weight() const { return typical_weight_; }

  [[nodiscard]] double l0_at(double level, double l2) const;

  /// What the extended BIC charges for an edge.
  [[nodiscard]] double ebic_level(double gamma) const;

  /// The l0 that keeps out all but 5% of the pairs that are only noise.
  [[nodiscard]] double significant_l0(double l2) const;

  /// The level above which no lone free edge pays for itself. It takes one scan.
  [[nodiscard]] double strongest_level(const Problem& problem, const Context& context,
                                       Tally& tally) const;

  /// The ridge that a standard normal prior on the entries amounts to.
  [[nodiscard]] double default_l2() const;

  /// Ridges from one that does next to nothing, to one that halves a weak edge.
  [[nodiscard]] std::vector<double> l2s(int count) const;

  /// Falling: `count` values from the empty graph to about where noise begins to enter, and then
  /// those that a search may go on to.
  [[nodiscard]] std::vector<double> l0s(int count, double strongest, double l2) const;

  // The defaults of fit_path, which has no criterion to end it and no folds to leave room for.
  [[nodiscard]] std::vector<double> path_l2s() const;
  [[nodiscard]] std::vector<double> path_l0s(double strongest, double l2) const;

 private:
  [[nodiscard]] double noise_level() const;

  double n_;
  double p_;
  double l2_unit_;  // The l2 that does to a typical pair what 1 does on unit variances.
  double typical_weight_;
};

}  // namespace graphl0::detail
