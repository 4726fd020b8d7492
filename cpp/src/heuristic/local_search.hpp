#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "heuristic/changes.hpp"
#include "heuristic/profile.hpp"

namespace graphl0::detail {

/// Well above the rounding in a change of the objective, so that a search cannot cycle.
inline double least_gain(const Problem& problem) { return 1e-10 + 1e-7 * problem.usual_price(); }

/// Kicks a graph by dropping, adding or swapping one edge, lets the columns nearby adjust, and only
/// then judges the change. Descent judges an edge with all else frozen, which on correlated data
/// overrates the edges that it has and underrates the ones that it lacks.
///
/// Swaps are Algorithm 3 of the paper, with that repair added.
template <class Residuals>
class LocalSearch {
 public:
  explicit LocalSearch(Descent<Residuals>& descent)
      : descent_(descent),
        active_(descent.active()),
        profile_(descent),
        is_queued_(active_.size()) {}

  /// Tries each kick in the `changed` columns once, and returns what the objective fell by. At a
  /// `temperature` above zero, in edge prices, it also keeps some losses, by Metropolis's rule.
  double pass(const SupportChanges& changed, double temperature = 0) {
    temperature_ = temperature;
    gain_ = 0;
    ++passes_;
    for (int i = 0; i < active_.size(); ++i) {
      descent_.pace(i);
      if (changed.contains(i)) descent_.prefetch_after(i, false);
      for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
        if (active_.included(slot)) continue;
        if (changed.contains(i) && active_.value(slot) != 0) try_swap(i, slot);
        const int j = active_.row(slot);
        if (j < i || (!changed.contains(i) && !changed.contains(j))) continue;
        active_.value(slot) != 0 ? try_drop(i, slot) : try_add(i, slot);
      }
    }
    return gain_;
  }

 private:
  // Other entries can repay a kick only as far as they explain its two variables. So a kick is
  // tried only if it costs less than these many prices, times the explained share for an addition,
  // and times leeway() where an edge leaves. Dearer kicks are seldom repaid.
  static constexpr double kAddReach = 0.4;
  static constexpr double kDropReach = 0.3;
  static constexpr double kSwapReach = 2;
  // However much is explained, the same holds beyond these, in prices.
  static constexpr double kDearestAddition = 0.2;
  static constexpr double kDearestDrop = 2.5;
  static constexpr double kDearestSwapEntry = 0.4;
  // The share of a dropped edge's explained worth that the repair after a swap may win back.
  static constexpr double kSwapRecovery = 0.45;

  // A repair leaves out steps that gain less than this share of the price,
  static constexpr double kNegligibleStep = 0.004;
  // and spreads to the other column of a step that gains more than this.
  static constexpr double kSpreadingStep = 0.02;
  static constexpr int kMostWaves = 6;
  // A tangent is close to the exact gain, but only within about this factor.
  static constexpr double kTangentError = 1.25;
  // Of a value from Newton's method, as a share of the price. Later repairs refine it.
  static constexpr double kAccuracy = 0.05;

  /// A new value for a pair, and the exact change in the objective.
  struct Move {
    Index slot = -1;
    double value = 0;
    double change = 0;
  };

  void try_add(int i, Index slot) {
    start(i, slot);
    const double reach = std::min(kAddReach * explained_share(i, slot), kDearestAddition);
    const double level = allowance_ + reach * price_;
    if (!may_enter(slot, profile_.tangent(i, slot), level)) return;
    const Move kick = addition(i, slot, level);
    if (kick.slot < 0) return;
    make(i, kick);
    finish();
  }

  void try_drop(int i, Index slot) {
    start(i, slot);
    const double reach = std::min(kDropReach * leeway(explained_share(i, slot)), kDearestDrop);
    const Move kick = removal(i, slot, profile_.tangent(i, slot), allowance_ + reach * price_);
    if (kick.slot < 0) return;
    make(i, kick);
    finish();
  }

  /// Exchanges the edge for the best other pair of column i.
  void try_swap(int i, Index slot) {
    start(i, slot);
    const double share = explained_share(i, slot);
    const Move kick = removal(i, slot, profile_.tangent(i, slot),
                              allowance_ + kSwapReach * leeway(share) * price_);
    if (kick.slot < 0) return;
    const double recovery = kSwapRecovery * share * (kick.change + price_);
    const double level = std::min(kDearestSwapEntry * price_, allowance_ + recovery - kick.change);
    const auto is_promising = [&](Index other, const Tangent& tangent) {
      return may_enter(other, tangent, level);
    };
    descent_.pace(i);
    if (!profile_.any_after_removal(i, slot, zeros_of(i), is_promising)) return;
    make(i, kick);
    const Move entry = best_addition(i, level);
    if (entry.slot >= 0) {
      make(i, entry);
      finish();
    } else {
      clear_queue();
      profile_.roll_back();
    }
  }

  /// The slots of column i that are not in the model.
  const std::vector<Index>& zeros_of(int i) {
    if (std::exchange(listed_column_, i) == i) return zeros_;
    zeros_.resize(active_.degree(i));
    Index count = 0;
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      zeros_[count] = slot;
      count += active_.in_model(slot) ? 0 : 1;
    }
    zeros_.resize(count);
    return zeros_;
  }

  void start(int i, Index slot) {
    kicked_ = slot;
    price_ = descent_.price(slot).cost;
    change_ = 0;
    allowance_ = -least_gain(descent_.problem());
    if (temperature_ > 0) allowance_ -= temperature_ * price_ * std::log(uniform(i, slot));
  }

  /// Repairs in waves, each over the columns that the last one disturbed, while the kick may still
  /// be repaid. Then keeps all of it or none.
  void finish() {
    double hope = 0;
    for (const int i : queue_) hope += first_recovery(i);
    Index next = 0;
    for (int wave = 0; wave < kMostWaves && change_ - hope < allowance_; ++wave) {
      const double before = change_;
      for (const Index end = length(queue_); next < end; ++next) {
        is_queued_[queue_[next]] = 0;
        repair(queue_[next]);
      }
      hope = before - change_;  // Later waves seldom add up to more than this one.
    }
    clear_queue();
    if (change_ < allowance_) {
      profile_.commit();
      listed_column_ = -1;
      gain_ -= change_;
    } else {
      profile_.roll_back();
    }
  }

  /// About what column i's edges would gain if each moved or left alone.
  double first_recovery(int i) {
    descent_.pace(i);
    double recovery = 0;
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (!active_.in_model(slot) || is_kicked(slot)) continue;
      const Tangent tangent = profile_.tangent(i, slot);
      const double saved = active_.included(slot) ? 0 : descent_.price(slot).cost;
      recovery += std::max(tangent.gain(), saved - tangent.change(-active_.value(slot)));
    }
    return recovery;
  }

  /// Refits or drops each edge of column i, and then adds its best other pair if that gains.
  void repair(int i) {
    descent_.pace(i);
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (!active_.in_model(slot)) continue;
      const Tangent tangent = profile_.tangent(i, slot);
      Move best;
      if (tangent.gains_over(kNegligibleStep * price_)) best = refit(i, slot, tangent);
      if (!active_.included(slot) && !is_kicked(slot)) {
        const Move drop = removal(i, slot, tangent, best.change);
        if (drop.slot >= 0) best = drop;
      }
      if (best.change < 0) make(i, best);
    }
    const Move entry = best_addition(i, 0);
    if (entry.slot >= 0) make(i, entry);
  }

  [[nodiscard]] Move refit(int i, Index slot, const Tangent& tangent) const {
    const PairCurve curve = profile_.curve(i, slot);
    const double value = curve.minimizer(tangent, kAccuracy * price_);
    return {slot, value, curve.change(value)};
  }

  /// The edge's removal, or no move unless that changes F by less than `level`.
  [[nodiscard]] Move removal(int i, Index slot, const Tangent& tangent, double level) const {
    const double cost = descent_.price(slot).cost;
    if (tangent.change(-active_.value(slot)) > kTangentError * (cost + level)) return {};
    const double change = profile_.curve(i, slot).change(0) - cost;
    return change < level ? Move{slot, 0, change} : Move{};
  }

  /// Whether the pair's entry may change F by less than `level`. Most pairs fail this cheap test.
  [[nodiscard]] bool may_enter(Index slot, const Tangent& tangent, double level) const {
    // A lone edge gains -2 log(1 - r^2) and its tangent 2 r^2, which is at least g / (1 + g / 2)
    // for a gain of g.
    const double needed = std::max(descent_.price(slot).cost - level, 0.0);
    return square(tangent.gradient) * kTangentError * (1 + needed / 2) >
           4 * tangent.curvature * needed;
  }

  /// The pair's entry at its best value, or no move unless that changes F by less than `level`.
  [[nodiscard]] Move addition(int i, Index slot, double level) const {
    Move move = refit(i, slot, profile_.tangent(i, slot));
    move.change += descent_.price(slot).cost;
    return move.change < level && move.value != 0 ? move : Move{};
  }

  [[nodiscard]] Move best_addition(int i, double level) {
    descent_.pace(i);
    Move best;
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (!may_enter(slot, profile_.tangent(i, slot), level) || active_.in_model(slot) ||
          is_kicked(slot))
        continue;
      const Move move = addition(i, slot, level);
      if (move.slot < 0) continue;
      best = move;
      level = move.change;
    }
    return best;
  }

  void make(int i, const Move& move) {
    const bool flips = active_.value(move.slot) == 0 || move.value == 0;
    profile_.move(i, move.slot, move.value);
    change_ += move.change;
    if (!flips && move.change > -kSpreadingStep * price_) return;
    for (const int column : {i, active_.row(move.slot)}) {
      if (is_queued_[column] == 0) queue_.push_back(column);
      is_queued_[column] = 1;
    }
  }

  void clear_queue() {
    for (const int i : queue_) is_queued_[i] = 0;
    queue_.clear();
  }

  /// The repair must not simply take the kick back.
  [[nodiscard]] bool is_kicked(Index slot) const {
    return slot == kicked_ || slot == active_.twin(kicked_);
  }

  /// About the share of the pair's two variances that their edges explain.
  [[nodiscard]] double explained_share(int i, Index slot) const {
    const double* variance = descent_.problem().covariance.variance;
    const auto unexplained = [&](int k) { return active_.inverse_diagonal(k) / variance[k]; };
    return 1 - (unexplained(i) + unexplained(active_.row(slot))) / 2;
  }

  /// The odds of an explained share. Where they are low, the few other edges are weak as well.
  static double leeway(double share) {
    const double odds = share / (1 - share);
    return odds * std::min(1.0, 1.25 * odds);
  }

  /// In (0, 1]. It is a hash (SplitMix64) of the pair and the pass, and not a stream, so that a
  /// change in one part of the graph leaves the draws elsewhere as they were.
  [[nodiscard]] double uniform(int i, Index slot) const {
    std::uint64_t x = passes_ * 0x9E3779B97F4A7C15U + Pair{i, active_.row(slot)}.key();
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return static_cast<double>(((x ^ (x >> 31)) >> 11) + 1) * 0x1p-53;
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  Profile<Residuals> profile_;
  std::vector<int> queue_;  // The columns to repair.
  std::vector<char> is_queued_;
  std::vector<Index> zeros_;
  int listed_column_ = -1;

  std::uint64_t passes_ = 0;
  double temperature_ = 0;
  double gain_ = 0;

  // Of the kick in progress, which is kept if its change ends below its allowance.
  Index kicked_ = 0;
  double price_ = 0;
  double change_ = 0;
  double allowance_ = 0;
};

}  // namespace graphl0::detail
