// Gibbs sampling of several graphs under a GroupPrior. One step draws a pair in all groups.
//
// Given the common strength u, the groups are independent, whether the pair is shared or not. A
// pair that is not shared has no u, so it gets a trial one, from a normal law near where the data
// would put it. Dividing by that law's density keeps the step exact (Carlin and Chib, 1995).
#pragma once

#include <vector>

#include "joint/group_prior.hpp"
#include "posterior/chains.hpp"
#include "posterior/visits.hpp"

namespace graphl0::detail {

class JointGibbs {
 public:
  /// The density is exp(-c times the sum of each group's share times its loss), times the prior.
  /// `sums` has each group's, in the order of an Estimate. Those of the first say how rare a pair
  /// is.
  JointGibbs(const JointProblem& problem, Descents& descents, double c, GroupPrior& prior,
             RandomStream& random, const std::vector<PairSums*>& sums, const Context& context);

  /// Draws the hyperparameters, the pairs and the diagonals.
  SweepTrace sweep();

 private:
  /// One group's side of the pair in hand, in units of strength.
  struct Side {
    double share = 0;
    double c = 0;
    std::vector<double> root;  // Of each diagonal entry.
    PairState state = PairState::free;
    Parabola loss;
    EdgeLaw own;
    EdgeLaw member;
    double own_chance = 0;  // Of the edge, if the pair is not shared.
    double member_chance = 0;
  };
  struct Normal {
    double mean;
    double variance;
  };

  void visit(int i, Index slot, Index position);
  [[nodiscard]] double shared_chance(Pair pair, double common);
  [[nodiscard]] GroupSet draw_members();
  template <class Weight>
  [[nodiscard]] Normal law_of_common(const Weight& weight) const;
  void draw_diagonal(int k, int i, SweepTrace& trace);

  Descents& descents_;
  const ActiveSet& layout_;
  GroupPrior& prior_;
  RandomStream& random_;
  const std::vector<PairSums*>& sums_;
  VisitPlan plan_;
  Pacer pacer_;
  std::vector<Side> sides_;
  std::vector<double> common_;  // For each slot. Zero if the pair is not shared.
  double any_member_ = 0;       // The chance of one, by the sides' member_chance.
};

}  // namespace graphl0::detail
