#pragma once

#include <functional>
#include <utility>

#include "model/problem.hpp"

namespace graphl0::detail {

/// A feasible point with no stored zeros, and its objective.
struct Solution {
  Estimate estimate;
  double objective = kInfinity;
};

/// The best solution so far, which starts as the empty graph. It is what a stopped run returns.
class Incumbent {
 public:
  explicit Incumbent(const Problem& problem, std::function<void(double)> on_improvement = {})
      : best_{problem.empty_graph(), problem.empty_objective()},
        on_improvement_(std::move(on_improvement)) {}

  [[nodiscard]] const Estimate& estimate() const { return best_.estimate; }
  [[nodiscard]] double objective() const { return best_.objective; }

  /// Takes `solution` unless it is worse.
  void offer(Solution solution) {
    if (!(solution.objective <= best_.objective)) return;
    best_ = std::move(solution);
    if (on_improvement_) on_improvement_(best_.objective);
  }

 private:
  Solution best_;
  std::function<void(double)> on_improvement_;
};

}  // namespace graphl0::detail
