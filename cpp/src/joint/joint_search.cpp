#include "joint/joint_search.hpp"

#include <cmath>
#include <utility>

#include "joint/descents.hpp"

namespace graphl0::detail {
namespace {

/// Scans propose the pairs that would enter at this share of the prices.
constexpr double kScanDiscount = 0.6;

/// A smaller gain, in edge prices, does not count as another graph.
constexpr double kLeastGain = 1e-4;

class JointSearch {
 public:
  JointSearch(const JointProblem& problem, const JointPoint& start, const Context& context)
      : problem_(problem),
        descents_(problem, start, context),
        layout_(descents_.layout()),
        penalty_(problem.penalty),
        price_(problem.usual_price()),
        values_(problem.count()) {}

  /// Sweeps until one gains less than `tolerance` for each variable.
  void descend(double tolerance) {
    constexpr int kMostSweeps = 1000;
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      change_ = 0;
      for (int i = 0; i < layout_.size(); ++i) {
        for (Index slot = layout_.upper(i); slot < layout_.end(i); ++slot) step(i, slot, {});
        fit_diagonal(i);
        log_.clear();
      }
      if (-change_ < tolerance * layout_.size()) return;
    }
  }

  /// Tries to take each pair out of all its groups, into all groups, and into or out of each one.
  /// Returns whether any of that paid.
  bool kick_every_pair() {
    const GroupSet all = only(problem_.count()) - 1;
    bool has_gained = false;
    for (int i = 0; i < layout_.size(); ++i) {
      for (Index slot = layout_.upper(i); slot < layout_.end(i); ++slot) {
        GroupSet members = 0;
        for (int k = 0; k < problem_.count(); ++k)
          members |= descents_.value(k, slot) != 0 ? only(k) : 0;
        bool is_kept = (members != 0 && try_kick(i, slot, {0, all})) ||
                       (members != all && try_kick(i, slot, {all, 0}));
        for (int k = 0; k < problem_.count() && !is_kept; ++k) {
          if (members == only(k)) continue;
          is_kept = try_kick(i, slot, has(members, k) ? Kick{0, only(k)} : Kick{only(k), 0});
        }
        has_gained = has_gained || is_kept;
      }
    }
    return has_gained;
  }

  JointSolution solution() {
    JointSolution solution{descents_.point(), descents_.loss()};
    for (int i = 0; i < layout_.size(); ++i) {
      for (Index slot = layout_.upper(i); slot < layout_.end(i); ++slot)
        solution.objective += present_charge(slot);
    }
    return solution;
  }

 private:
  /// Groups that must have a pair, and that must not, where their rules leave it free.
  struct Kick {
    GroupSet into = 0;
    GroupSet out_of = 0;
  };

  /// A value that a move replaced. A diagonal entry has the slot -1.
  struct Old {
    int group;
    int column;
    Index slot;
    double value;
  };

  double present_charge(Index slot) {
    for (int k = 0; k < problem_.count(); ++k) {
      values_[k] = descents_.value(k, slot);
      penalty_.terms[k].state = descents_.state(k, slot);
    }
    return penalty_.charge(values_, layout_.weight(slot));
  }

  /// Gives the pair its best values in all groups, unless that costs more than `most`.
  bool step(int i, Index slot, Kick kick, double most = kInfinity) {
    const int count = problem_.count();
    double change = -present_charge(slot);
    for (int k = 0; k < count; ++k) {
      const Parabola loss = descents_[k].parabola(i, slot);
      GroupTerm& term = penalty_.terms[k];
      term.curvature = problem_.shares[k] * loss.curvature;
      term.slope = problem_.shares[k] * loss.slope;
      change -= problem_.shares[k] * loss(values_[k]);
      if (term.state != PairState::free) continue;
      if (has(kick.into, k)) term.state = PairState::included;
      if (has(kick.out_of, k)) term.state = PairState::excluded;
    }
    const PairPenalty::Choice choice = penalty_.best(layout_.weight(slot));
    if (change + choice.value > most) return false;
    change_ += change + choice.value;
    for (int k = 0; k < count; ++k) {
      const double value = penalty_.value_in(k, choice);
      if (value == values_[k]) continue;
      log_.push_back({k, i, slot, values_[k]});
      descents_[k].move(i, slot, value);
    }
    return true;
  }

  void fit_diagonal(int i) {
    for (int k = 0; k < problem_.count(); ++k) {
      log_.push_back({k, i, -1, descents_[k].active().diagonal(i)});
      change_ += descents_.fit_diagonal(k, i);
    }
  }

  /// Holds the kick while the pair's two columns adjust, and takes it all back unless it pays.
  bool try_kick(int i, Index slot, Kick kick) {
    constexpr int kMostRounds = 6;
    // An edge may have a substitute however strong it is, but a new one is repaid only in part.
    constexpr double kDearestEntry = 0.6;
    constexpr double kDearestLoneExit = 1.5;
    const bool leaves_all = kick.out_of + 1 == only(problem_.count());
    const double most = kick.into != 0 ? kDearestEntry : leaves_all ? kInfinity : kDearestLoneExit;
    change_ = 0;
    log_.clear();
    if (!step(i, slot, kick, most * price_)) return false;
    for (int round = 0; round < kMostRounds; ++round) {
      const double before = change_;
      for (const int column : {i, layout_.row(slot)}) {
        fit_diagonal(column);
        for (Index other = layout_.begin(column); other < layout_.end(column); ++other)
          step(column, other, other == slot || other == layout_.twin(slot) ? kick : Kick{});
      }
      if (change_ < -kLeastGain * price_) return true;
      if (change_ > 2 * (before - change_)) break;
    }
    for (auto old = log_.rbegin(); old != log_.rend(); ++old) {
      if (old->slot < 0) {
        descents_[old->group].move_diagonal(old->column, old->value);
      } else {
        descents_[old->group].move(old->column, old->slot, old->value);
      }
    }
    return false;
  }

  const JointProblem& problem_;
  Descents descents_;
  const ActiveSet& layout_;
  PairPenalty penalty_;
  double price_;
  std::vector<double> values_;
  double change_ = 0;  // Of the objective, by the moves in the log.
  std::vector<Old> log_;
};

}  // namespace

void search_jointly(const JointProblem& problem, JointPoint start,
                    const std::vector<Pair>& candidates, const Context& context,
                    JointSolution& best) {
  constexpr int kMostRounds = 30;
  const double least_gain = kLeastGain * problem.usual_price();
  const double tolerance = 1e-3 * least_gain;
  JointSolution latest{std::move(start)};
  std::vector<Pair> proposed;
  for (int round = 0; round < kMostRounds; ++round) {
    const double before = latest.objective;
    proposed.insert(proposed.end(), candidates.begin(), candidates.end());
    problem.align(latest.point, proposed);
    JointSearch search(problem, latest.point, context);
    const auto settle = [&] {
      search.descend(tolerance);
      latest = search.solution();
      if (latest.objective < best.objective) best = latest;
    };
    settle();
    if (round > 0 && search.kick_every_pair()) settle();
    if (latest.objective > before - least_gain) return;
    proposed = scan_jointly(problem, latest.point, kScanDiscount, context).pairs;
  }
}

}  // namespace graphl0::detail
