#include "heuristic/heuristic.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "descent/minimize.hpp"
#include "descent/scan.hpp"
#include "heuristic/local_search.hpp"
#include "model/columns.hpp"

namespace graphl0::detail {
namespace {

// Between the steps of a search, values need only be good enough to choose the support.
constexpr double kRoughShareOfL0 = 2e-3;
constexpr std::int64_t kRoughSweeps = 30;
constexpr double kNegligibleShareOfTol = 0.02;

// Local search ends sooner as a rule, when a pass keeps no kick.
constexpr int kMostPasses = 20;

// A scan's candidates are the pairs that would enter at this share of l0.
constexpr double kDenseShareOfL0 = 0.25;

// Simulated annealing cools from this temperature, in edge prices. Hotter runs end no better.
constexpr double kFirstTemperature = 0.15;
constexpr int kCoolingPasses = 8;

template <class Descent>
Solution solution_of(Descent& descent) {
  descent.refresh();
  Solution solution{descent.active().estimate(), descent.template objective<L0L2>()};
  solution.estimate.drop_zeros();
  return solution;
}

Index edge_count(const Estimate& point) {
  return std::count_if(point.entries.begin(), point.entries.end(),
                       [](const Entry& entry) { return entry.value != 0; });
}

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

bool Heuristic::has_room_for(Index pairs) const {
  const Index forced = length(problem_.rules.forced());
  return ActiveSet::kBytesPerPair * static_cast<double>(pairs + forced) <= context_.spare_bytes;
}

template <class Use>
auto Heuristic::descend_from(Estimate start, const Use& use) {
  const std::vector<Pair> more = substitutes_.candidates(start);
  // They are worth having, but not worth running out of memory for.
  if (has_room_for(length(start.entries) + length(more))) start.add_candidates(more);
  problem_.make_feasible(start);
  return with_descent(problem_, start, context_, tally_, use);
}

template <class Descent>
void Heuristic::follow(Descent& descent, const std::vector<double>& shares_of_l0) {
  for (const double share : shares_of_l0) {
    descent.set_l0(share * problem_.l0);
    // The last step must have sweeps left, or the result would belong to another l0.
    const double tol = std::max(options_.tol, kRoughShareOfL0 * share * problem_.usual_price());
    minimize<L0L2>(descent, tol, std::min(kRoughSweeps, sweeps_left() / 4),
                   kNegligibleShareOfTol * tol);
  }
  descent.set_l0(problem_.l0);
}

template <class Descent>
void Heuristic::search_locally(Descent& descent, bool everywhere) {
  SupportChanges changed(descent.active());
  if (!everywhere) changed.look();
  follow(descent, {1.0});
  LocalSearch search(descent);
  for (int pass = 0; pass < kMostPasses && sweeps_left() > 0; ++pass) {
    changed.look();
    const double gain = search.pass(changed);
    if (gain == 0) break;
    local_gain_ += gain;
  }
}

template <class Descent>
void Heuristic::record(Descent& descent) {
  Solution solution = solution_of(descent);
  point_ = solution.estimate;
  last_objective_ = solution.objective;
  incumbent_.offer(std::move(solution));
}

Estimate Heuristic::rough_point(Estimate start, const std::vector<double>& shares_of_l0) {
  problem_.make_feasible(start);
  with_descent(problem_, start, context_, tally_, [&](auto& descent) {
    follow(descent, shares_of_l0);
    record(descent);
  });
  start = point_;
  renew_candidates(start);
  return start;
}

void Heuristic::run(const std::optional<Estimate>& warm_start) {
  std::optional<std::vector<Pair>> screened;
  if (!warm_start || searches())
    screened = screen_by_correlation(problem_, context_, tally_, &memory_);
  if (warm_start) {
    if (screened) find_substitutes(*screened);
    polish(rough_point(*warm_start, {}), true);
  }
  // A warm start may be so poor that descent from it ends above the empty graph.
  if (!warm_start ||
      (converged_ && last_objective_ > incumbent_.objective() + least_gain(problem_))) {
    from_empty_graph(screened ? *screened : screen_by_correlation(problem_, context_, tally_));
  }
  if (!searches()) return;
  anneal();
  if (!is_rugged()) return;
  thin_out_denser_graph();
  simulate_annealing();
}

void Heuristic::find_substitutes(const std::vector<Pair>& screened) {
  if (searches()) substitutes_ = Substitutes(problem_.covariance, screened, context_);
}

void Heuristic::from_empty_graph(const std::vector<Pair>& screened) {
  find_substitutes(screened);
  polish(rough_start(screened), true);
}

Estimate Heuristic::rough_start(const std::vector<Pair>& screened) {
  Estimate start = problem_.empty_graph();
  start.add_candidates(screened);
  // Strong edges go first, before weak ones can take their place. No first edge gains over 2.
  std::vector<double> shares{1.0};
  while (shares.size() < 8 && 2 * shares.back() * problem_.usual_price() < 1)
    shares.push_back(2 * shares.back());
  std::reverse(shares.begin(), shares.end());
  return rough_point(std::move(start), shares);
}

void Heuristic::from_dense_point(Estimate start) {
  // The first step would drop the many faint entries, but sweeps would still pay for them.
  for (Entry& entry : start.entries) {
    if (Perspective{problem_.price(entry.pair)}.indicator(entry.value) < 0.15) entry.value = 0;
  }
  start.drop_zeros();
  polish(rough_point(std::move(start), {0.05, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0}),
         true);
}

bool Heuristic::renew_candidates(Estimate& point) {
  point.drop_zeros();
  const ScanReport scan = scan_violations<L0L2>(problem_, point, context_, tally_, &memory_);
  point.add_candidates(scan.candidates);
  return scan.found_violator;
}

void Heuristic::polish(Estimate start, bool has_candidates) {
  point_ = std::move(start);
  if (!has_candidates) renew_candidates(point_);
  for (bool is_first = true;; is_first = false) {
    descend_from(std::move(point_), [&](auto& descent) {
      if (searches()) search_locally(descent, is_first);
      converged_ = minimize<L0L2>(descent, options_.tol, sweeps_left());
      record(descent);
    });
    if (!converged_ || !renew_candidates(point_)) return;
  }
}

template <class Perturb>
void Heuristic::attempt(Estimate start, const Perturb& perturb) {
  if (!converged_) return;
  Solution found = descend_from(std::move(start), [&](auto& descent) {
    perturb(descent);
    search_locally(descent, true);
    return solution_of(descent);
  });
  if (found.objective < incumbent_.objective() - least_gain(problem_))
    polish(std::move(found.estimate), false);
}

void Heuristic::anneal() {
  attempt(point_, [&](auto& descent) { follow(descent, {0.6, 0.35, 0.45, 0.6, 0.8}); });
}

bool Heuristic::is_rugged() const {
  // The dearer moves have something to gain only where local search gained a fair amount.
  constexpr double kLeastPrices = 2;
  constexpr double kLeastPricesPerEdge = 0.01;
  const double prices =
      std::max(kLeastPrices, kLeastPricesPerEdge * static_cast<double>(edge_count(point_)));
  return converged_ && !substitutes_.empty() && local_gain_ >= prices * problem_.usual_price();
}

void Heuristic::thin_out_denser_graph() {
  Estimate dense = descend_from(point_, [&](auto& descent) {
    follow(descent, {kDenseShareOfL0});
    return descent.active().estimate();
  });
  // Two edges may pay only together. The scan finds the second once the first is in.
  renew_candidates(dense);
  if (!has_room_for(length(dense.entries))) return;
  attempt(std::move(dense),
          [&](auto& descent) { follow(descent, {kDenseShareOfL0, 0.32, 0.4, 0.5, 0.65, 0.8}); });
}

void Heuristic::simulate_annealing() {
  attempt(point_, [&](auto& descent) {
    SupportChanges everywhere(descent.active());
    everywhere.look();
    LocalSearch search(descent);
    for (int left = kCoolingPasses; left > 0; --left)
      search.pass(everywhere, kFirstTemperature * left / kCoolingPasses);
  });
}

void fall_back_on(Estimate start, const Problem& problem, Incumbent& incumbent) {
  constexpr double kMostWork = 3e8;
  const Covariance& covariance = problem.covariance;
  problem.make_feasible(start);
  const Columns theta(start, covariance);
  const bool has_gram = covariance.gram != nullptr;
  const Index work_per_entry = has_gram ? 4 * theta.largest_count() : covariance.n;
  if (static_cast<double>(theta.nonzeros()) * static_cast<double>(work_per_entry) > kMostWork)
    return;
  double objective = 0;
  std::vector<double> residual(covariance.n);
  for (int j = 0; j < problem.size(); ++j) {
    objective -= std::log(theta.diagonal(j));
    if (has_gram) {
      for (Index k = 0; k < theta.count(j); ++k)
        objective += theta.values(j)[k] * theta.gradient(theta.rows(j)[k], j) / 2;
    } else {
      covariance.combine_samples(theta.rows(j), theta.values(j), theta.count(j), residual.data());
      objective += covariance.kernels->dot(covariance.n, residual.data(), residual.data()) /
                   theta.diagonal(j);
    }
  }
  for (const auto& [pair, value] : start.entries) {
    if (value != 0 || problem.state(pair) == PairState::included)
      objective += Included{problem.price(pair)}.value(value);
  }
  start.drop_zeros();
  incumbent.offer({std::move(start), objective});
}

Solution solve_on_support(const Problem& problem, Estimate support, const Context& context,
                          Tally& tally) {
  constexpr std::int64_t kSweeps = 300;
  problem.make_feasible(support);
  return with_descent(problem, support, context, tally, [&](auto& descent) {
    descent.set_l0(0);
    minimize<L0L2>(descent, kRoughShareOfL0 * problem.usual_price(), kRoughSweeps);
    descent.set_l0(problem.l0);
    minimize<L0L2>(descent, 1e-12, kSweeps);
    return solution_of(descent);
  });
}

}  // namespace graphl0::detail
