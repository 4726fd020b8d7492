#include "select/search.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "api/prior.hpp"
#include "select/criteria.hpp"

namespace graphl0::detail {
namespace {

constexpr double kSearchShareOfTime = 0.75;

/// Scores are noisy, so a grid grows by two values before it is judged, unless the first is
/// clearly worse.
constexpr int kFurtherAtOnce = 2;

std::vector<double> rising(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

class GridSearch {
 public:
  GridSearch(const TableStore& table, const SelectConfig& config, const Context& context)
      : table_(table),
        config_(config),
        whole_(table.data, config.prior, context),
        scale_(whole_.data(), config.prior),
        range_(EdgeRange::of(table.data, config.prior)),
        l2s_(config.l2.empty() ? scale_.l2s(config.l2_count.value_or(is_cross_validated() ? 5 : 1))
                               : rising(config.l2)),
        chains_(l2s_.size()) {}

  void run() {
    // The grid follows the data and the weights, whichever pairs are forced or forbidden.
    const Problem ridged = whole_.problem(0, 1, {});
    whole_.prepare(ridged);
    const Eigen::MatrixXd& weights = config_.prior.l0_weights;
    const PairRules rules(ridged.size(), {}, {}, weights.size() > 0 ? weights.data() : nullptr);
    Tally tally;
    const double strongest =
        config_.l0.empty() ? scale_.strongest_level({ridged.covariance, rules, 0, 0, kInfinity, {}},
                                                    whole_.context(), tally)
                           : 0;
    scorer_ = make_scorer(table_, config_, scale_, whole_);

    // The middle ridges go first, as the best guess if time runs out.
    std::vector<int> order(l2s_.size());
    std::iota(order.begin(), order.end(), 0);
    const auto distance = [&](int k) { return std::abs(2 * k + 1 - count_of(l2s_)); };
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return distance(a) < distance(b); });
    for (const int k : order) {
      std::vector<double> l0s = rising(config_.l0);
      std::reverse(l0s.begin(), l0s.end());
      follow(chains_[k], l0s.empty() ? scale_.l0s(config_.l0_count, strongest, l2s_[k]) : l0s,
             l2s_[k]);
    }
  }

  void conclude(Selection& selection) const {
    std::vector<const Chain*> reached;
    for (const Chain& chain : chains_) {
      if (!chain.empty()) reached.push_back(&chain);
    }
    if (reached.empty()) return;
    const Candidate& best = scorer_->best(reached);
    for (const Chain* chain : reached) {
      for (const Candidate& candidate : *chain) {
        if (&candidate == &best) {
          selection.best = count_of(selection.candidates);
          mark_ends(best, *chain, selection);
        }
        selection.candidates.push_back(candidate);
      }
    }
  }

 private:
  [[nodiscard]] bool is_cross_validated() const {
    return config_.criterion == Criterion::cross_validation;
  }

  void follow(Chain& chain, const std::vector<double>& l0s, double l2) {
    const int planned = config_.l0.empty() ? config_.l0_count : count_of(l0s);
    const auto extend = [&](int count, bool continues) {
      int done = 0;
      int left = 0;
      for (const Chain& each : chains_) {
        done += count_of(each);
        left += std::max(planned - count_of(each), 0);
      }
      whole_.monitor().report_points(done, done + std::max(left, count));
      const auto next = l0s.begin() + length(chain);
      const bool rescales_l0 = is_cross_validated() && config_.l0.empty();
      scorer_->extend(chain, {{next, next + count}, l2, continues, rescales_l0, {}});
      whole_.monitor().check();
    };
    extend(planned, false);
    while (chain.size() < l0s.size() && may_improve_below(chain)) {
      for (int k = 0; k < kFurtherAtOnce && chain.size() < l0s.size(); ++k) {
        if (k == 0 || !scorer_->has_turned(chain)) extend(1, k > 0);
      }
    }
  }

  /// Whether the last graph is as good as any, and has room for more edges.
  [[nodiscard]] bool may_improve_below(const Chain& chain) const {
    return chain.back().n_edges < static_cast<double>(range_.most) &&
           scorer_->best({&chain}).n_edges == chain.back().n_edges;
  }

  void mark_ends(const Candidate& best, const Chain& chain, Selection& selection) const {
    selection.is_at_lowest_l0 = chain.size() > 1 && &best == &chain.back() &&
                                best.n_edges < static_cast<double>(range_.most);
    selection.is_at_highest_l0 = !config_.l0.empty() && chain.size() > 1 &&
                                 &best == &chain.front() &&
                                 best.n_edges > static_cast<double>(range_.fewest);
    const bool is_outermost =
        &chain == &chains_.back() || (&chain == &chains_.front() && best.l2 > scale_.default_l2());
    selection.is_at_outermost_l2 =
        !config_.l2.empty() && chains_.size() > 2 && is_outermost && best.n_edges > 0;
  }

  const TableStore& table_;
  const SelectConfig& config_;
  Call whole_;
  PenaltyScale scale_;
  EdgeRange range_;
  std::vector<double> l2s_;
  std::vector<Chain> chains_;
  std::unique_ptr<Scorer> scorer_;
};

}  // namespace

EdgeRange EdgeRange::of(const Data& data, const Prior& prior) {
  const PairRules rules = rules_from(prior, DataStore::of(data));
  const std::int64_t p = data.n_variables();
  std::vector<Pair> forbidden;
  forbidden.reserve(prior.forbidden.size());
  for (const auto& [i, j] : prior.forbidden) forbidden.push_back(Pair::of(i, j));
  sort_and_deduplicate(forbidden, data.n_variables());
  return {length(rules.forced()), p * (p - 1) / 2 - length(forbidden)};
}

void search_grid(const TableStore& table, const SelectConfig& config, Schedule& schedule,
                 Selection& selection) {
  // Only the extended BIC follows paths on the whole table, and so repays forming S.
  const Switches switches =
      config.criterion == Criterion::ebic ? Switches() : schedule.switches_for(table.data);
  const Runtime runtime(schedule.limits(kSearchShareOfTime), schedule.callback(),
                        DataStore::of(table.data).blas(), switches);
  const Context& context = runtime.context();
  context.monitor.enter(Phase::select);
  GridSearch search(table, config, context);
  schedule.record(context.monitor.run([&] { search.run(); }).value_or(Status::converged));
  search.conclude(selection);
}

}  // namespace graphl0::detail
