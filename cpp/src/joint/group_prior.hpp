// The prior over several graphs, and the Gibbs steps that learn it.
//
// It has a layer of shared edges, and a layer of each group's own, each with the EdgePrior of a
// single graph. A shared edge has a common strength u. Group k has it with the probability q(k),
// given that some group does, and its strength there is normal about u. No pair is in the shared
// layer and in another.
#pragma once

#include <vector>

#include "joint/descents.hpp"
#include "posterior/edge_prior.hpp"

namespace graphl0::detail {

/// Typical values, for sparse graphs over p variables that have much in common.
PriorSummary sharing_before_data(int groups, int p);

/// The penalty whose optimum is the most probable set of graphs, on the scale where each diagonal
/// is 1, if the density is exp(-c times the objective). Edges pay for their values' freedom too.
GroupPenalty most_probable_penalty(const PriorSummary& prior, double c,
                                   const std::vector<double>& shares);

/// One chain's hyperparameters.
class GroupPrior {
 public:
  /// `factors` has one for each group, and then that of the shared layer.
  GroupPrior(const std::vector<PairFactors>& factors, int p, double samples);

  [[nodiscard]] const EdgePrior& own(int k) const { return layers_[k]; }
  [[nodiscard]] const EdgePrior& shared() const { return layers_.back(); }

  /// The odds of a shared edge with some members are these, times q or 1 - q for each group.
  [[nodiscard]] double shared_odds(Pair pair) const {
    return shared().odds(pair.i, pair.j) / any_member_;
  }
  [[nodiscard]] double presence(int k) const { return presence_[k]; }
  [[nodiscard]] double difference_variance() const { return difference_variance_; }
  [[nodiscard]] const PriorSummary& summary() const { return summary_; }

  /// Draws whether each edge is shared and its u, and then every hyperparameter. `common` gets the
  /// u in both slots of a shared edge, and zero in all others.
  void update(const Descents& descents, std::vector<double>& common, RandomStream& random,
              Pacer& pacer);

 private:
  struct Counts;

  [[nodiscard]] double draw_common(const Descents& descents, Pair pair, Index slot,
                                   const std::vector<double>& strengths,
                                   RandomStream& random) const;
  void draw_sharing(const Counts& counts, RandomStream& random);
  [[nodiscard]] double chance_of_no_member() const;

  std::vector<EdgePrior> layers_;
  std::vector<double> presence_;
  double difference_variance_;
  double any_member_ = 1;
  PriorSummary summary_;
};

}  // namespace graphl0::detail
