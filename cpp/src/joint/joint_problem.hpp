#pragma once

#include <vector>

#include "joint/pair_penalty.hpp"
#include "model/problem.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// A matrix for each group.
using JointPoint = std::vector<Estimate>;

struct JointSolution {
  JointPoint point;  ///< With no candidates.
  double objective = kInfinity;
};

/// The objective of GroupPenalty.
struct JointProblem {
  std::vector<Problem> groups;  ///< Their data and rules, with no penalty. All weigh pairs alike.
  std::vector<double> shares;   ///< Of the samples.
  GroupPenalty penalty;

  [[nodiscard]] int count() const { return count_of(groups); }
  [[nodiscard]] int size() const { return groups[0].size(); }
  [[nodiscard]] double weight(Pair pair) const { return groups[0].rules.weight(pair); }

  /// As those of a Problem.
  [[nodiscard]] double edge_price() const {
    return penalty.edge_price() * groups[0].rules.least_weight();
  }
  [[nodiscard]] double usual_price() const {
    return penalty.edge_price() * groups[0].rules.usual_weight();
  }

  /// Sets each term's state to that of the pair in its group.
  void read_states(Pair pair, std::vector<GroupTerm>& terms) const;

  /// The best diagonal matrices.
  [[nodiscard]] JointSolution empty_graphs() const;

  /// Gives every group the same entries: those of any group, the forced pairs and the `candidates`.
  void align(JointPoint& point, std::vector<Pair> candidates) const;
};

struct JointScan {
  std::vector<Pair> pairs;  ///< For each variable, the few that would gain most by entering.
  double total = 0;         ///< The sum of every pair's least value, rounded down.
};

/// Looks at every pair as if it were zero, and every l0 `discount` times what it is.
JointScan scan_jointly(const JointProblem& problem, const JointPoint& point, double discount,
                       const Context& context);

/// The same with the loss replaced by its tangent plane, so that `total` is part of a bound.
JointScan scan_tangent_plane(const JointProblem& problem, const JointPoint& point,
                             const Context& context);

}  // namespace graphl0::detail
