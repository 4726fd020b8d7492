// The paper's bound: the convex relaxation with psi on the free pairs, and its dual (Section 3.4).
#pragma once

#include <functional>

#include "model/problem.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// Whether the relaxation's penalty grows at all. If not, its dual is minus infinity.
inline bool has_perspective_bound(const Problem& problem) {
  return problem.l2 > 0 || problem.big_m < kInfinity || problem.size() == 1;
}

struct RelaxationGoal {
  double gap = 0;                        ///< Between the relaxation's value and its bound.
  double cutoff = kInfinity;             ///< A bound this high is enough.
  std::function<void(double)> on_bound;  ///< Hears of each better bound, before any stop.
};

struct Relaxation {
  Estimate point;  ///< With candidates as zeros.
  double value = kInfinity;
  double bound = -kInfinity;  ///< Proven, for the problem with its fixings.
};

/// Algorithm 2 of the paper on the relaxation, from any `start`.
Relaxation relax(const Problem& problem, Estimate start, const RelaxationGoal& goal,
                 const Context& context, Tally& tally);

}  // namespace graphl0::detail
