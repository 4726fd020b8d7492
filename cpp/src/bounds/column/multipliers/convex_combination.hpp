#pragma once

#include <vector>

#include "bounds/column/search/depth_first.hpp"

namespace graphl0::detail {

/// One column's side of a pair that some cached solution uses.
struct Link {
  int partner = 0;
  int twin = 0;  ///< The position of the other side among the partner's links.
  PairState state = PairState::free;
  double coupling = 0;
  double cost = 0;  ///< Half of the pair's.
  double reference_mu = 0;
  double mu_shift = 0;
  double rho = 0;
  double penalty = 0;  ///< On the squared difference of the two sides' mean values.
  double mean_value = 0;
  double mean_indicator = 0;

  // With the penalty's gradient added. They are up to date only during a step of the column.
  double augmented_mu = 0;
  double augmented_rho = 0;
};

/// A support of one column, with values that follow the multipliers.
struct Atom {
  std::vector<int> links;  ///< By rising partner.
  std::vector<double> values;
  std::vector<double> block;  ///< S on the support.
  double diagonal = 0;
  double weight = 0;
  double own_value = 0;  ///< Without the multipliers' terms.
  double value = 0;      ///< With them.

  [[nodiscard]] double value_under(const std::vector<Link>& augmented) const;
};

/// A convex combination of one column's cached solutions.
class ConvexCombination {
 public:
  ConvexCombination(const Problem& problem, int column, double indicator_penalty);

  std::vector<Link> links;

  [[nodiscard]] int find_link(int partner) const;

  /// Caches the solution on the given links, or replaces its values if it is there already.
  /// Returns its position.
  int add(std::vector<int> support, std::vector<double> values, double diagonal);
  [[nodiscard]] bool has(const std::vector<int>& support) const { return find_atom(support) >= 0; }
  void put_all_weight_on(int atom);

  /// Makes every solution obey the state of a link.
  void obey(int link);

  /// Lowers the combination's cost under the augmented multipliers: moves each solution's values,
  /// and then weight from dear solutions to cheap ones. Returns the cost that the weights still
  /// waste.
  double step();

  /// Brings every solution to its best values under the augmented multipliers, which stay fixed.
  [[nodiscard]] ColumnBest best_response() const;

  /// Drops the solutions that have no weight and are dearer than the best by over `margin`.
  void prune(double margin);

  [[nodiscard]] const Atom& cheapest() const;
  [[nodiscard]] ColumnPoint point_of(const Atom& atom) const;
  [[nodiscard]] double bytes() const;

 private:
  [[nodiscard]] int find_atom(const std::vector<int>& support) const;
  double descend(Atom& atom, std::vector<Link>& augmented, double weight) const;
  void move_weight(Atom& from, Atom& to);
  void shift_weight(Atom& atom, double step);
  void price_atoms();
  void recompute_means();

  const Covariance* covariance_;
  double variance_;
  double ridge_;
  double limit_;
  double indicator_penalty_;
  std::vector<Atom> atoms_;
};

}  // namespace graphl0::detail
