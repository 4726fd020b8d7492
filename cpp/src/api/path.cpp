#include "graphl0/path.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>

#include "api/call.hpp"
#include "api/entry_points.hpp"
#include "api/snapshots.hpp"
#include "descent/scan.hpp"
#include "heuristic/grid.hpp"
#include "heuristic/heuristic.hpp"
#include "runtime/chains.hpp"

namespace graphl0 {
namespace detail {
namespace {

/// One chain of warm starts for each l2, down the values of l0. Chains run side by side.
class PathRun {
 public:
  PathRun(Call& call, const Grid& grid, const FitConfig& config)
      : call_(call), big_m_(grid.big_m), config_(config), given_l0_(grid.l0), l2_(grid.l2) {}

  void run() {
    const double least_l2 = l2_.empty() ? 1 : *std::min_element(l2_.begin(), l2_.end());
    const Problem least_ridged = call_.problem(0, least_l2, big_m_);
    call_.prepare(least_ridged);
    call_.monitor().enter(Phase::heuristic);
    if (l2_.empty()) l2_ = PenaltyScale(call_.data()).path_l2s();
    choose_l0(least_ridged);
    results_.resize(falling_.size() * l2_.size());
    call_.monitor().report_points(0, count_of(results_));

    const Estimate start = common_start();
    const int width = chains_at_once();
    for (int begin = 0; begin < count_of(l2_); begin += width) {
      const int chains = std::min(width, count_of(l2_) - begin);
      const Context context = call_.context().shared_by(chains);
      std::vector<std::optional<Estimate>> last_points(chains, start);
      run_chains(context.pool, chains, count_of(falling_),
                 [&](int k, int step) { fit_point(begin + k, step, last_points[k], context); });
    }
  }

  /// Chains may be running meanwhile.
  std::vector<Result> copy_finished_points() {
    const std::scoped_lock lock(results_mutex_);
    std::vector<Result> points;
    for (const auto& result : results_) {
      if (result) points.push_back(*result);
    }
    return points;
  }

  std::vector<Result> take_finished_points() {
    std::vector<Result> points;
    for (auto& result : results_) {
      if (result) points.push_back(std::move(*result));
    }
    return points;
  }

 private:
  void choose_l0(const Problem& problem) {
    l0_.assign(l2_.size(), given_l0_);
    if (given_l0_.empty()) {
      const PenaltyScale scale(call_.data());
      const double strongest = scale.strongest_level(problem, call_.context(), shared_tally_);
      for (Index chain = 0; chain < length(l2_); ++chain)
        l0_[chain] = scale.path_l0s(strongest, l2_[chain]);
    }
    falling_.resize(l0_[0].size());
    std::iota(falling_.begin(), falling_.end(), 0);
    std::stable_sort(falling_.begin(), falling_.end(),
                     [&](int a, int b) { return l0_[0][a] > l0_[0][b]; });
  }

  /// Every chain starts at about the same level. The weakest ridge keeps the most pairs there.
  Estimate common_start() {
    const auto weakest = std::min_element(l2_.begin(), l2_.end());
    const Problem first = call_.problem(l0_[weakest - l2_.begin()][falling_[0]], *weakest, big_m_);
    screened_ = screen_by_correlation(first, call_.context(), shared_tally_);
    Incumbent unused(first);
    return Heuristic(first, HeuristicOptions::of(config_), call_.context(), shared_tally_, unused)
        .rough_start(screened_);
  }

  [[nodiscard]] int chains_at_once() const {
    constexpr double kRoomyBytesPerVariable = 32768;
    const double p = call_.data().size();
    const double fit = call_.context().spare_bytes / (kRoomyBytesPerVariable * p);
    return static_cast<int>(std::clamp(fit, 1.0, static_cast<double>(l2_.size())));
  }

  /// Fits a chain's point number `step` from `last_point`, which it then replaces.
  void fit_point(int chain, int step, std::optional<Estimate>& last_point, const Context& context) {
    const int k = falling_[step];
    Tally tally = chain == 0 && step == 0 ? shared_tally_ : Tally();
    Result result = fit_path_point(call_, {l0_[chain][k], l2_[chain], big_m_}, config_, screened_,
                                   last_point, context, tally);
    const std::scoped_lock lock(results_mutex_);
    results_[k * length(l2_) + chain] = std::move(result);
    context.monitor.report_points(++done_, count_of(results_));
  }

  Call& call_;
  BigM big_m_;
  const FitConfig& config_;
  const std::vector<double>& given_l0_;
  std::vector<std::vector<double>> l0_;  // For each chain.
  std::vector<double> l2_;
  std::vector<int> falling_;
  std::vector<Pair> screened_;
  Tally shared_tally_;
  std::vector<std::optional<Result>> results_;
  int done_ = 0;
  std::mutex results_mutex_;
};

}  // namespace

Result fit_path_point(const Call& call, const Penalty& penalty, const FitConfig& config,
                      const std::vector<Pair>& screened, std::optional<Estimate>& last_point,
                      const Context& context, Tally& tally) {
  const double began = context.monitor.elapsed();
  Problem problem = call.problem(penalty.l0, penalty.l2, penalty.big_m);
  Incumbent incumbent(problem);
  Heuristic heuristic(problem, HeuristicOptions::of(config), context, tally, incumbent);
  if (last_point) {
    heuristic.find_substitutes(screened);
    heuristic.polish(std::move(*last_point), true);
  } else {
    heuristic.from_empty_graph(screened);
  }
  last_point = heuristic.last_point();

  if (penalty.big_m.is_automatic) problem.big_m = automatic_big_m(problem, incumbent.estimate());
  Result result = call.result_from(problem, incumbent, tally);
  result.status = heuristic.converged() ? Status::converged : Status::iteration_limit;
  const double now = context.monitor.elapsed();
  result.stats.heuristic_seconds = now - began;
  result.history = {{Phase::heuristic, now, result.objective}};
  return result;
}

}  // namespace detail

FitPath detail::fit_path(const Data& data, const Grid& grid, const FitConfig& config,
                         const Callback& callback, const Switches& switches) {
  validate(config);
  validate(Penalty(0, 0, grid.big_m));
  for (const double l0 : grid.l0) validate(Penalty(l0, 0));
  for (const double l2 : grid.l2) validate(Penalty(0, l2));
  Call call(data, grid.prior, Resources(config, config.attachments), callback, switches);
  PathRun run(call, grid, config);
  const ScopedSnapshots snapshots(config.attachments.take_snapshot, [&] {
    return Snapshot{run.copy_finished_points(), data.scale()};
  });
  const auto stop = call.run([&] { run.run(); });

  FitPath path{run.take_finished_points(), stop.value_or(Status::converged)};
  for (const Result& result : path.results) {
    if (path.status == Status::converged) path.status = result.status;
  }
  return path;
}

FitPath fit_path(const Data& data, const Grid& grid, const FitConfig& config,
                 const Callback& callback) {
  return detail::fit_path(data, grid, config, callback, {});
}

}  // namespace graphl0
