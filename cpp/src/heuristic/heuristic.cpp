#include "heuristic/heuristic.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "descent/minimize.hpp"
#include "descent/scan.hpp"
#include "heuristic/flips.hpp"
#include "heuristic/swaps.hpp"

namespace graphl0::detail {
namespace {

// Between the steps of a search, values need only be good enough to choose the support.
constexpr double kRoughShareOfL0 = 2e-3;
constexpr std::int64_t kRoughSweeps = 30;

template <class Descent>
Solution solution_of(Descent& descent) {
  descent.refresh();
  Solution solution{descent.active().estimate(), descent.template objective<L0L2>()};
  solution.estimate.drop_zeros();
  return solution;
}

/// Well above the rounding in a change of the objective, so that a search cannot cycle.
double least_gain(const Problem& problem) { return 1e-10 + 1e-7 * problem.l0; }

}  // namespace

Heuristic::Heuristic(const Problem& problem, const HeuristicOptions& options,
                     const Context& context, Tally& tally, Incumbent& incumbent)
    : problem_(problem),
      options_(options),
      context_(context),
      tally_(tally),
      incumbent_(incumbent),
      last_sweep_(tally.sweeps +
                  std::min(options.max_sweeps, std::numeric_limits<std::int64_t>::max() / 2)) {}

template <class Descent>
void Heuristic::follow(Descent& descent, const std::vector<double>& shares_of_l0) {
  for (const double share : shares_of_l0) {
    descent.set_l0(share * problem_.l0);
    // The last step must have sweeps left, or the result would belong to another l0.
    minimize<L0L2>(descent, std::max(options_.tol, kRoughShareOfL0 * share * problem_.l0),
                   std::min(kRoughSweeps, sweeps_left() / 4));
  }
  descent.set_l0(problem_.l0);
}

template <class Descent>
void Heuristic::search_locally(Descent& descent) {
  constexpr int kMostPasses = 20;
  Flipper flipper(descent);
  for (int pass = 0; pass < kMostPasses && sweeps_left() > 0; ++pass) {
    follow(descent, {1.0});
    const Index swaps = swap_within_columns(descent, least_gain(problem_));
    if (swaps + flipper.flip_greedily(least_gain(problem_)) == 0) break;
  }
}

template <class Descent>
void Heuristic::record(Descent& descent) {
  Solution solution = solution_of(descent);
  point_ = solution.estimate;
  last_objective_ = solution.objective;
  incumbent_.offer(std::move(solution));
}

void Heuristic::continue_from(Estimate start, const std::vector<double>& shares_of_l0) {
  problem_.make_feasible(start);
  with_descent(problem_, start, context_, tally_, [&](auto& descent) {
    follow(descent, shares_of_l0);
    record(descent);
  });
  polish(point_, false);
}

void Heuristic::run(const std::optional<Estimate>& warm_start) {
  if (warm_start) continue_from(*warm_start, {});
  // A warm start may be so poor that descent from it ends above the empty graph.
  if (!warm_start ||
      (converged_ && last_objective_ > incumbent_.objective() + least_gain(problem_))) {
    from_empty_graph(screen_by_correlation(problem_, context_, tally_));
  }
  if (options_.local_search) anneal();
}

void Heuristic::from_empty_graph(const std::vector<Pair>& screened) {
  Estimate start = problem_.empty_graph();
  start.add_candidates(screened);
  // Strong edges go first, before weak ones can take their place. No first edge gains over 2.
  std::vector<double> shares{1.0};
  while (shares.size() < 8 && 2 * shares.back() * problem_.l0 < 1)
    shares.push_back(2 * shares.back());
  std::reverse(shares.begin(), shares.end());
  continue_from(std::move(start), shares);
}

void Heuristic::from_dense_point(Estimate start) {
  continue_from(std::move(start), {0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0});
}

void Heuristic::polish(Estimate start, bool has_candidates) {
  point_ = std::move(start);
  for (bool is_first = true;; is_first = false) {
    if (!is_first || !has_candidates) {
      point_.drop_zeros();
      const ScanReport scan = scan_violations<L0L2>(problem_, point_, context_, tally_);
      point_.add_candidates(scan.candidates);
      if (!is_first && !scan.found_violator) return;
    }
    problem_.make_feasible(point_);
    with_descent(problem_, point_, context_, tally_, [&](auto& descent) {
      if (options_.local_search) search_locally(descent);
      converged_ = minimize<L0L2>(descent, options_.tol, sweeps_left());
      record(descent);
    });
    if (!converged_) return;
  }
}

void Heuristic::anneal() {
  if (!converged_) return;
  Estimate start = point_;
  problem_.make_feasible(start);
  Solution annealed = with_descent(problem_, start, context_, tally_, [&](auto& descent) {
    follow(descent, {0.6, 0.35, 0.45, 0.6, 0.8});
    search_locally(descent);
    return solution_of(descent);
  });
  if (annealed.objective < incumbent_.objective() - least_gain(problem_)) {
    polish(std::move(annealed.estimate), false);
  }
}

Solution refit(const Problem& problem, Estimate support, const Context& context, Tally& tally) {
  constexpr std::int64_t kSweeps = 300;
  problem.make_feasible(support);
  return with_descent(problem, support, context, tally, [&](auto& descent) {
    descent.set_l0(0);
    minimize<L0L2>(descent, kRoughShareOfL0 * problem.l0, kRoughSweeps);
    descent.set_l0(problem.l0);
    minimize<L0L2>(descent, 1e-12, kSweeps);
    return solution_of(descent);
  });
}

}  // namespace graphl0::detail
