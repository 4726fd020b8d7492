#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <vector>

#include "descent/descent.hpp"
#include "joint/joint_problem.hpp"

namespace graphl0::detail {

/// One Descent for each group, over the same pairs. A slot means the same in all of them.
class Descents {
 public:
  /// `start` is aligned.
  Descents(const JointProblem& problem, const JointPoint& start, const Context& context)
      : shares_(problem.shares) {
    const double bytes = ActiveSet::kBytesPerPair * static_cast<double>(start[0].entries.size());
    const Context share = context.shared_by(problem.count()).without(bytes);
    if (share.spare_bytes < 0) context.monitor.stop(Status::memory_limit);
    for (int k = 0; k < problem.count(); ++k)
      descents_.push_back(&storage_.emplace_back(problem.groups[k], start[k], share, tally_));
    states_.reserve(layout().slots() * problem.count());
    for (int i = 0; i < problem.size(); ++i) {
      for (Index slot = layout().begin(i); slot < layout().end(i); ++slot) {
        for (const Problem& group : problem.groups)
          states_.push_back(group.state(Pair::of(i, layout().row(slot))));
      }
    }
  }

  [[nodiscard]] int count() const { return count_of(descents_); }
  Descent<GramResiduals>& operator[](int k) { return *descents_[k]; }
  const Descent<GramResiduals>& operator[](int k) const { return *descents_[k]; }

  /// For the slots and weights, which are the same in every group.
  [[nodiscard]] const ActiveSet& layout() const { return descents_[0]->active(); }
  [[nodiscard]] double value(int k, Index slot) const { return descents_[k]->active().value(slot); }
  [[nodiscard]] PairState state(int k, Index slot) const { return states_[slot * count() + k]; }

  [[nodiscard]] bool is_edge_anywhere(Index slot) const {
    return std::any_of(descents_.begin(), descents_.end(),
                       [slot](const auto* descent) { return descent->active().value(slot) != 0; });
  }

  void set(int k, int i, Index slot, double to) {
    if (to != value(k, slot)) descents_[k]->move(i, slot, to);
  }

  /// Gives the entry its best value, and returns what that changed the loss by.
  double fit_diagonal(int k, int i) {
    Descent<GramResiduals>& descent = *descents_[k];
    const double variance = descent.problem().covariance.variance[i];
    const double explained = descent.residuals().explained(i);
    const double old = descent.active().diagonal(i);
    const double t = best_diagonal(variance, explained);
    descent.move_diagonal(i, t);
    descent.pace(i);
    return shares_[k] * ((variance - explained / (t * old)) * (t - old) - std::log(t / old));
  }

  /// The sum of each group's share times its loss. It leaves the residuals fresh.
  double loss() {
    double total = 0;
    for (int k = 0; k < count(); ++k) {
      descents_[k]->refresh();
      total += shares_[k] * descents_[k]->objective<L0L2>();
    }
    return total;
  }

  /// With no candidates.
  [[nodiscard]] JointPoint point() const {
    JointPoint point;
    for (const auto* descent : descents_) point.push_back(descent->active().edges());
    return point;
  }

 private:
  const std::vector<double>& shares_;
  Tally tally_;
  std::deque<Descent<GramResiduals>> storage_;
  std::vector<Descent<GramResiduals>*> descents_;  // Quicker to index.
  std::vector<PairState> states_;
};

}  // namespace graphl0::detail
