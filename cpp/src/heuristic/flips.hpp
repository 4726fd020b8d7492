#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "descent/descent.hpp"

namespace graphl0::detail {

/// Adds or drops one edge, and then lets the two columns that hold it adjust. Descent judges an
/// edge with all others frozen, which on correlated data overrates the edges that it has and
/// underrates the ones that it lacks.
template <class Residuals>
class Flipper {
 public:
  explicit Flipper(Descent<Residuals>& descent) : descent_(descent), active_(descent.active()) {}

  /// Keeps the flip, and returns true, if the objective then rises by less than `allowance`.
  bool try_flip(int i, Index slot, double allowance) {
    if (active_.included(slot)) return false;
    const Price price = descent_.price(slot);
    const Parabola loss = descent_.parabola(i, slot);
    const double old = active_.value(slot);
    const double value = old == 0 ? Included{price}.prox(loss.curvature, loss.slope) : 0;
    const double kick = change_of(loss, L0L2{price}, old, value);
    if (value == old || kick - allowance > (old == 0 ? kFurthestOut : kFurthestIn) * price.cost) {
      return false;
    }
    const std::array<End, 2> ends{End{i, slot}, End{active_.row(slot), active_.twin(slot)}};
    const double hope =
        likely_recovery(ends[0], value - old) + likely_recovery(ends[1], value - old);
    if (kick - kOptimism * hope > allowance) return false;

    const std::array<double, 2> diagonals{active_.diagonal(i), active_.diagonal(ends[1].column)};
    journal_.clear();
    move(i, slot, value);
    double change = kick;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const double fall = repair(ends[0]) + repair(ends[1]);
      change -= fall;
      if (change - fall > allowance || fall < 0.02 * price.cost) break;
    }
    if (change < allowance) return true;
    undo();
    descent_.move_diagonal(ends[0].column, diagonals[0]);
    descent_.move_diagonal(ends[1].column, diagonals[1]);
    return false;
  }

  /// Tries every active pair once. Returns the number of flips kept.
  Index flip_greedily(double least_gain) {
    Index flips = 0;
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        flips += try_flip(i, slot, -least_gain) ? 1 : 0;
      }
      descent_.pace(i);
    }
    return flips;
  }

 private:
  // A flip that first costs more than these multiples of the pair's price is seldom repaid.
  static constexpr double kFurthestOut = 0.5;
  static constexpr double kFurthestIn = 2.5;
  static constexpr double kOptimism = 1.4;
  static constexpr int kMostPasses = 4;

  struct End {
    int column;
    Index slot;
  };
  struct Change {
    End at;
    double old;
  };

  template <class Penalty>
  static double change_of(const Parabola& loss, const Penalty& penalty, double old, double value) {
    return loss(value) + penalty.value(value) - loss(old) - penalty.value(old);
  }

  /// What the column's other entries would win back after `step`, if each moved alone.
  double likely_recovery(End end, double step) {
    const int i = end.column;
    const double over_t = active_.inverse_diagonal(i);
    const double variance = descent_.problem().covariance.variance[active_.row(end.slot)];
    const double more_explained =
        (2 * descent_.residuals().product(i, end.slot) + variance * step) * step;
    double recovery = square(more_explained * over_t) / 2;
    const double* column = descent_.residuals().block_column(i, end.slot);
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (slot == end.slot) continue;
      Parabola loss = descent_.parabola(i, slot);
      loss.slope += 2 * step * over_t * column[slot - active_.begin(i)];
      const double old = active_.value(slot);
      recovery -= descent_.template with_penalty<L0L2>(slot, [&](const auto& penalty) {
        const double value = penalty.prox(loss.curvature, loss.slope);
        return value == old ? 0 : change_of(loss, penalty, old, value);
      });
    }
    return recovery;
  }

  /// One pass of descent over a column, which leaves the flip in place. Returns the exact fall.
  double repair(End end) {
    const int i = end.column;
    descent_.pace(i);
    double fall = 0;
    const auto descend = [&](Index slot, const auto& penalty) {
      const Parabola loss = descent_.parabola(i, slot);
      const double old = active_.value(slot);
      const double value = penalty.prox(loss.curvature, loss.slope);
      if (value == old) return;
      fall -= change_of(loss, penalty, old, value);
      move(i, slot, value);
    };
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (slot != end.slot && !active_.included(slot)) {
        descend(slot, L0L2{descent_.price(slot)});
      } else if (active_.in_model(slot)) {
        descend(slot, Included{descent_.price(slot)});
      }
    }
    const double variance = descent_.problem().covariance.variance[i];
    const double explained = descent_.residuals().explained(i);
    const double old = active_.diagonal(i);
    const double t = best_diagonal(variance, explained);
    descent_.move_diagonal(i, t);
    return fall + std::log(t / old) + (old - t) * (variance - explained / (old * t));
  }

  void move(int i, Index slot, double value) {
    const auto is_same_pair = [&](const Change& change) {
      return change.at.slot == slot || change.at.slot == active_.twin(slot);
    };
    if (std::none_of(journal_.begin(), journal_.end(), is_same_pair)) {
      journal_.push_back({{i, slot}, active_.value(slot)});
    }
    descent_.move(i, slot, value);
  }

  void undo() {
    for (const Change& change : journal_)
      descent_.move(change.at.column, change.at.slot, change.old);
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  std::vector<Change> journal_;
};

}  // namespace graphl0::detail
