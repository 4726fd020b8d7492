#pragma once

#include "descent/descent.hpp"
#include "heuristic/changes.hpp"

namespace graphl0::detail {

/// Algorithm 3 of the paper over the active set: in each `changed` column, makes the best exchange
/// of an edge for a candidate, if it lowers the objective. Returns the number of exchanges.
template <class Residuals>
Index swap_within_columns(Descent<Residuals>& descent, const SupportChanges& changed,
                          double least_gain) {
  struct Candidate {
    Index slot;
    Parabola loss;
  };
  const ActiveSet& active = descent.active();
  std::vector<Candidate> candidates;
  Index swaps = 0;
  for (int i = 0; i < active.size(); ++i) {
    if (!changed.contains(i)) continue;
    descent.pace(i);
    candidates.clear();
    for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
      if (!active.in_model(slot)) candidates.push_back({slot, descent.parabola(i, slot)});
    }
    if (candidates.empty()) continue;
    double best_change = -least_gain;
    Index leaving = -1;
    Index entering = -1;
    double entering_value = 0;
    for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
      const double old = active.value(slot);
      if (old == 0 || active.included(slot)) continue;
      const double removal = -descent.parabola(i, slot)(old) - L0L2{descent.price(slot)}.value(old);
      const double* column = descent.residuals().block_column(i, slot);
      const double shift = -2 * old * active.inverse_diagonal(i);
      for (const Candidate& candidate : candidates) {
        Parabola loss = candidate.loss;
        loss.slope += shift * column[candidate.slot - active.begin(i)];
        const L0L2 penalty{descent.price(candidate.slot)};
        const double value = penalty.prox(loss.curvature, loss.slope);
        if (value == 0) continue;
        const double change = removal + loss(value) + penalty.value(value);
        if (change < best_change) {
          best_change = change;
          leaving = slot;
          entering = candidate.slot;
          entering_value = value;
        }
      }
    }
    if (leaving < 0) continue;
    descent.move(i, leaving, 0);
    descent.move(i, entering, entering_value);
    ++swaps;
  }
  return swaps;
}

}  // namespace graphl0::detail
