#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "descent/descent.hpp"
#include "heuristic/changes.hpp"
#include "heuristic/lookahead.hpp"

namespace graphl0::detail {

/// Adds or drops one edge, and then lets the two columns that hold it adjust. Descent judges an
/// edge with all others frozen, which on correlated data overrates the edges that it has and
/// underrates the ones that it lacks.
template <class Residuals>
class Flipper {
 public:
  explicit Flipper(Descent<Residuals>& descent)
      : descent_(descent), active_(descent.active()), lookahead_(descent) {}

  /// Keeps the flip, and returns true, if the objective then rises by less than `allowance`.
  bool try_flip(int i, Index slot, double allowance) {
    if (active_.included(slot)) return false;
    const Price price = descent_.price(slot);
    const Parabola loss = descent_.parabola(i, slot);
    const double old = active_.value(slot);
    const double value = old == 0 ? Included{price}.prox(loss.curvature, loss.slope) : 0;
    const double kick = change_of(loss, L0L2{price}, old, value);
    if (value == old || kick - allowance > reach(i, slot) * price.cost) return false;
    const std::array<End, 2> ends{End{i, slot}, End{active_.row(slot), active_.twin(slot)}};
    if (!is_promising(ends, value - old, kick - allowance, price.cost)) return false;

    const std::array<double, 2> diagonals{active_.diagonal(i), active_.diagonal(ends[1].column)};
    journal_.clear();
    move(i, slot, value);
    double change = kick;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const double fall = repair(ends[0]) + repair(ends[1]);
      change -= fall;
      if (change - fall > allowance || fall < 0.02 * price.cost) break;
    }
    if (change < allowance) {
      for (const End& end : ends) lookahead_.forget(end.column);
      return true;
    }
    undo();
    descent_.move_diagonal(ends[0].column, diagonals[0]);
    descent_.move_diagonal(ends[1].column, diagonals[1]);
    return false;
  }

  /// Tries each active pair of the `changed` columns once. Returns the number of flips kept.
  Index flip_greedily(const SupportChanges& changed, double least_gain) {
    lookahead_.forget_all();
    Index flips = 0;
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        if (!changed.contains(i) && !changed.contains(active_.row(slot))) continue;
        flips += try_flip(i, slot, -least_gain) ? 1 : 0;
      }
      descent_.pace(i);
    }
    return flips;
  }

 private:
  // A lookahead leaves out how the two columns help each other.
  static constexpr double kOptimism = 1.35;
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

  /// A flip that first costs more than this multiple of the pair's price is seldom repaid. Other
  /// entries can stand in for this one only as far as other variables explain its two.
  [[nodiscard]] double reach(int i, Index slot) const {
    const double* variance = descent_.problem().covariance.variance;
    const int j = active_.row(slot);
    const double unexplained =
        (active_.inverse_diagonal(i) / variance[i] + active_.inverse_diagonal(j) / variance[j]) / 2;
    const double hope = 1.5 * (1 - unexplained);
    return active_.value(slot) == 0 ? std::min(0.05 + hope, 0.5)
                                    : std::min(0.05 + hope / unexplained, 2.5);
  }

  /// Whether the two columns may win back `debt` after `step`. The cheaper lookahead goes first.
  bool is_promising(std::array<End, 2> ends, double step, double debt, double cost) {
    std::array<double, 2> hopes{};
    for (const int k : {0, 1})
      hopes[k] = lookahead_.first_recovery(ends[k].column, ends[k].slot, step);
    if (hopes[0] + hopes[1] < debt) return false;
    if (hopes[0] < hopes[1]) {
      std::swap(ends[0], ends[1]);
      std::swap(hopes[0], hopes[1]);
    }
    for (const int k : {0, 1}) {
      hopes[k] =
          kOptimism * lookahead_.full_recovery(ends[k].column, ends[k].slot, step, 0.02 * cost);
      if (hopes[0] + hopes[1] < debt) return false;
    }
    return true;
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
  Lookahead<Residuals> lookahead_;
  std::vector<Change> journal_;
};

}  // namespace graphl0::detail
