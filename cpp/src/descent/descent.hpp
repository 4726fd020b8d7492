// Cyclic coordinate descent over an active set (Algorithm 1 of the paper), for every penalty and
// both residual states.
//
// With t = theta(i, i), w the rest of column i, s the column of S and v its diagonal entry, the
// column's loss is  -log t + v t + 2 s'w + w'B w / t.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <type_traits>
#include <vector>

#include "descent/residuals.hpp"
#include "descent/rounds.hpp"
#include "model/active_set.hpp"
#include "runtime/context.hpp"
#include "runtime/prefetch.hpp"

namespace graphl0::detail {

/// The loss as a function of one pair's value x, up to a constant.
struct Parabola {
  double curvature = 0;
  double slope = 0;  ///< At zero.

  [[nodiscard]] double operator()(double x) const { return (curvature * x + slope) * x; }
  [[nodiscard]] double gradient(double x) const { return 2 * curvature * x + slope; }
};

struct SweepReport {
  double progress = 0;  ///< About what the objective fell by.
  Index entered_or_left = 0;
};

template <class Residuals>
class Descent {
 public:
  Descent(const Problem& problem, const Estimate& start, const Context& context, Tally& tally)
      : problem_(problem),
        context_(context),
        covariance_(problem.covariance),
        active_(problem, start),
        residuals_(active_, covariance_, context.cache_bytes),
        coupling_(active_.slots()),
        l0_(problem.l0),
        pacer_(context.monitor),
        tally_(tally) {
    reload();
  }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent() = default;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const ActiveSet& active() const { return active_; }
  [[nodiscard]] Residuals& residuals() { return residuals_; }
  [[nodiscard]] const Residuals& residuals() const { return residuals_; }

  /// The pair's entry of S.
  [[nodiscard]] double coupling(Index slot) const { return coupling_[slot]; }

  /// For continuation: the problem's other prices stay.
  void set_l0(double l0) { l0_ = l0; }
  [[nodiscard]] Price price(Index slot) const {
    return {l0_ * active_.weight(slot), problem_.l2, problem_.big_m};
  }

  /// Calls `use` with the penalty on `slot`: the given kind, unless the pair is included.
  template <class Penalty, class Use>
  [[nodiscard]] auto with_penalty(Index slot, const Use& use) const {
    return active_.included(slot) ? use(Included{price(slot)}) : use(Penalty{price(slot)});
  }

  [[nodiscard]] Parabola parabola(int i, Index slot) const {
    const int j = active_.row(slot);
    const double over_i = active_.inverse_diagonal(i);
    const double over_j = active_.inverse_diagonal(j);
    const double curvature = covariance_.variance[j] * over_i + covariance_.variance[i] * over_j;
    const double half_gradient = 2 * coupling_[slot] + residuals_.product(i, slot) * over_i +
                                 residuals_.product(j, active_.twin(slot)) * over_j;
    return {curvature, 2 * (half_gradient - curvature * active_.value(slot))};
  }

  /// In a large active set, a step mostly waits for memory. Each stage starts to load what the next
  /// one reads, and the last what the step does.
  [[nodiscard]] int prefetch_stages() const {
    constexpr Index kSlotsInCache = 30000;
    return active_.slots() > kSlotsInCache ? 3 : 0;
  }
  void prefetch_step(int i, Index slot, int stage) const {
    if (stage == 0) {
      active_.prefetch_slot(slot);
      prefetch(coupling_.data() + slot);
      residuals_.prefetch_product(i, slot);
    } else if (stage == 1) {
      residuals_.prefetch_product(active_.row(slot), active_.twin(slot));
    } else if (active_.value(slot) != 0) {
      residuals_.prefetch_update(i, slot);
      residuals_.prefetch_update(active_.row(slot), active_.twin(slot));
    }
  }

  /// The same stages for a loop over the columns, which has come to column i. A sweep moves only
  /// the pairs above the diagonal, and other loops read all.
  void prefetch_after(int i, bool is_sweep) const {
    if (prefetch_stages() == 0 || i + 3 >= active_.size()) return;
    active_.prefetch_column(i + 3);
    residuals_.prefetch_column(i + 3);
    prefetch_range(coupling_.data() + active_.begin(i + 3), active_.degree(i + 3));
    const auto first = [&](int j) { return is_sweep ? active_.upper(j) : active_.begin(j); };
    for (Index slot = first(i + 2); slot < active_.end(i + 2); ++slot)
      prefetch_step(i + 2, slot, 1);
    for (Index slot = first(i + 1); slot < active_.end(i + 1); ++slot) {
      if (active_.value(slot) == 0) continue;
      residuals_.prefetch_copy(i + 1, slot);
      if (is_sweep) residuals_.prefetch_update(active_.row(slot), active_.twin(slot));
    }
  }

  void move(int i, Index slot, double value) {
    const double step = value - active_.value(slot);
    active_.set_value(slot, value);
    update_residuals(i, slot, step);
  }
  void move_diagonal(int i, double value) { active_.set_diagonal(i, value); }

  /// Returns to a point over the same pairs, as active().estimate() gave it.
  void restore(const Estimate& point) {
    auto entry = point.entries.begin();
    for (int i = 0; i < active_.size(); ++i) {
      active_.set_diagonal(i, point.diagonal[i]);
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        active_.set_value(slot, (entry++)->value);
      }
    }
    refresh();
  }

  /// Reads S, which may have changed but for its diagonal.
  void reload() {
    for_each_variable(covariance_, context_, [&](int i, Pacer& pacer) {
      const Index upper = active_.upper(i);
      const Index count = active_.end(i) - upper;
      covariance_.gather(i, active_.rows(i) + (upper - active_.begin(i)), count,
                         coupling_.data() + upper);
      for (Index slot = upper; slot < upper + count; ++slot)
        coupling_[active_.twin(slot)] = coupling_[slot];
      pacer.advance(active_.degree(i) * covariance_.entry_work());
    });
    if constexpr (std::is_same_v<Residuals, GramResiduals>) {
      residuals_.drop_copies();
      if (covariance_.gram == nullptr) residuals_.fetch_ahead(likely_to_move(), context_);
    }
    refresh();
  }

  /// Recomputes the residuals, which clears the rounding that updates have gathered. It goes in
  /// the order of a sweep, so that the copies which it makes lie in that order too.
  void refresh() {
    residuals_.clear();
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        if (active_.value(slot) != 0) update_residuals(i, slot, active_.value(slot));
      }
      pace(i);
    }
  }

  /// Lets the run stop, after work on every active pair of column i.
  void pace(int i) { pacer_.advance(16 + active_.degree(i) * residuals_.update_work(i)); }

  /// Minimises over each pair in turn, then over each diagonal entry. A pair that stays in the
  /// model is left as it is if moving would gain less than `negligible`.
  template <class Penalty>
  SweepReport sweep(double negligible = 0) {
    ++tally_.sweeps;
    if (active_.size() >= context_.switches.least_size_for_rounds)
      return sweep_in_rounds<Penalty>(negligible);
    SweepReport report;
    for (int i = 0; i < active_.size(); ++i) {
      prefetch_after(i, true);
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot)
        step<Penalty>(i, slot, negligible, report);
      // Every pair of column i has had its turn by now.
      step_diagonal(i, report);
      pace(i);
    }
    return report;
  }

  template <class Penalty>
  [[nodiscard]] double objective() const {
    double total = 0;
    for (int i = 0; i < active_.size(); ++i) {
      const double t = active_.diagonal(i);
      double column = covariance_.variance[i] * t - std::log(t) + residuals_.explained(i) / t +
                      2 * covariance_.kernels->dot(active_.degree(i), active_.values(i),
                                                   coupling_.data() + active_.begin(i));
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        column += with_penalty<Penalty>(
            slot, [&](const auto& penalty) { return penalty.value(active_.value(slot)); });
      }
      total += column;
    }
    return total;
  }

 private:
  void update_residuals(int i, Index slot, double step) {
    residuals_.update(i, slot, step);
    residuals_.update(active_.row(slot), active_.twin(slot), step);
  }

  template <class Penalty>
  void step(int i, Index slot, double negligible, SweepReport& report) {
    const Parabola loss = parabola(i, slot);
    const double old = active_.value(slot);
    const double value = with_penalty<Penalty>(
        slot, [&](const auto& penalty) { return penalty.prox(loss.curvature, loss.slope); });
    if (value == old) return;
    const double gain = loss.curvature * square(value - old);
    const bool stays = value != 0 && old != 0;
    if (stays && gain < negligible) return;
    move(i, slot, value);
    report.progress += gain;
    report.entered_or_left += stays ? 0 : 1;
  }

  void step_diagonal(int i, SweepReport& report) {
    const double diagonal = best_diagonal(covariance_.variance[i], residuals_.explained(i));
    report.progress += square(diagonal * active_.inverse_diagonal(i) - 1) / 2;
    active_.set_diagonal(i, diagonal);
  }

  template <class Penalty>
  SweepReport sweep_in_rounds(double negligible) {
    if (!rounds_) rounds_.emplace(active_);
    SweepReport total;
    const auto run_round = [&](const auto& work) {
      std::array<SweepReport, SweepRounds::kTasks> reports{};
      context_.pool.run(SweepRounds::kTasks, [&](int task) {
        Pacer pacer(context_.monitor);
        SweepReport report;
        work(task, report, pacer);
        reports[task] = report;
      });
      for (const SweepReport& report : reports)
        total = {total.progress + report.progress, total.entered_or_left + report.entered_or_left};
    };
    for (int round = 0; round < SweepRounds::kRounds; ++round) {
      run_round([&](int task, SweepReport& report, Pacer& pacer) {
        const auto& pairs = rounds_->pairs(round, task);
        for (Index k = 0; k < length(pairs); ++k) {
          prefetch_in_stages(pairs, k, 1, prefetch_stages(), [&](const auto& pair, int stage) {
            prefetch_step(pair.first, pair.second, stage);
          });
          const auto [i, slot] = pairs[k];
          step<Penalty>(i, slot, negligible, report);
          pacer.advance(2 * residuals_.update_work(i));
        }
      });
    }
    run_round([&](int task, SweepReport& report, Pacer& /*pacer*/) {
      for (int i = rounds_->first_variable(task); i < rounds_->first_variable(task + 1); ++i)
        step_diagonal(i, report);
    });
    return total;
  }

  /// The edges, or in an empty graph the pairs that nearly would enter it.
  [[nodiscard]] std::vector<bool> likely_to_move() const {
    std::vector<bool> is_likely(active_.slots());
    for (Index slot = 0; slot < active_.slots(); ++slot) is_likely[slot] = active_.value(slot) != 0;
    if (std::find(is_likely.begin(), is_likely.end(), true) != is_likely.end()) return is_likely;
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        const Parabola loss = parabola(i, slot);
        is_likely[slot] = L0L2{price(slot)}.prox(loss.curvature, 1.3 * loss.slope) != 0;
      }
    }
    return is_likely;
  }

  const Problem& problem_;
  Context context_;
  const Covariance& covariance_;
  ActiveSet active_;
  Residuals residuals_;
  std::vector<double> coupling_;  // S(i, row) for each slot of column i.
  double l0_;
  Pacer pacer_;
  Tally& tally_;
  std::optional<SweepRounds> rounds_;
};

/// Calls `use` with a Descent from the feasible point `start`, in the residual state that suits
/// the data and the memory. If neither fits, the run stops.
template <class Use>
auto with_descent(const Problem& problem, const Estimate& start, const Context& context,
                  Tally& tally, const Use& use) {
  const Covariance& covariance = problem.covariance;
  const double room =
      context.spare_bytes - ActiveSet::kBytesPerPair * static_cast<double>(start.entries.size());
  if (room < 0 || length(start.entries) > ActiveSet::kMostPairs)
    context.monitor.stop(Status::memory_limit);
  Context within = context;
  within.cache_bytes = std::min(context.cache_bytes, room);
  if (covariance.gram == nullptr && GramResiduals::block_bytes(start) > within.cache_bytes &&
      8.0 * covariance.n * covariance.p <= room) {
    Descent<SampleResiduals> descent(problem, start, within, tally);
    return use(descent);
  }
  Descent<GramResiduals> descent(problem, start, within, tally);
  return use(descent);
}

}  // namespace graphl0::detail
