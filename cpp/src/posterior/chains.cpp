#include "posterior/chains.hpp"

#include <algorithm>
#include <utility>

#include "descent/scan.hpp"

namespace graphl0::detail {
namespace {

constexpr int kChains = 4;
constexpr int kBurnInStages = 2;
constexpr int kBurnInParts = 4;  // One of so many parts of the sweeps is burn-in.
constexpr int kDrawsPerChain = 4;

/// Up to here, a sweep over all pairs is quick enough to need no scans.
constexpr int kMostVariablesForAllPairs = 40;

/// A candidate that was less probable in the last stage makes room for another.
constexpr double kLeastKeptProbability = 0.003;

}  // namespace

MarkovChains::MarkovChains(const Problem& problem, const PairFactors& factors, double c,
                           const PosteriorConfig& config, const Context& context)
    : problem_(problem), factors_(factors), c_(c), config_(config), context_(context) {}

bool MarkovChains::visits_all_pairs() const {
  const double bytes = kChains * ActiveSet::kBytesPerPair * square(problem_.size());
  return problem_.size() <= kMostVariablesForAllPairs && bytes <= context_.spare_bytes;
}

std::vector<Pair> MarkovChains::next_candidates(const Stage& last, int number) {
  const int p = problem_.size();
  std::vector<Pair> pairs = problem_.rules.forced();
  if (visits_all_pairs()) {
    for (int j = 0; j < p; ++j) {
      for (int i = 0; i < j; ++i) pairs.push_back({i, j});
    }
  } else {
    for (const ChainRecord& record : last.records) {
      for (Index k = 0; k < length(record.pairs); ++k) {
        if (record.pairs[k].probability >= kLeastKeptProbability * record.sweeps)
          pairs.push_back(last.candidates[k]);
      }
    }
    for (const State& state : states_) {
      for (const Entry& entry : state.point.entries) pairs.push_back(entry.pair);
    }
    const Estimate& point = states_[number % kChains].point;
    Tally tally;
    for (const auto& more : {scan_violations<L0L2>(problem_, point, context_, tally).candidates,
                             substitutes_.candidates(point)})
      pairs.insert(pairs.end(), more.begin(), more.end());
  }
  const auto is_forbidden = [&](Pair pair) { return problem_.state(pair) == PairState::excluded; };
  pairs.erase(std::remove_if(pairs.begin(), pairs.end(), is_forbidden), pairs.end());
  sort_and_deduplicate(pairs, p);
  return pairs;
}

void MarkovChains::advance(State& state, const std::vector<Pair>& candidates, int sweeps,
                           ChainRecord& record) {
  constexpr int kPercent = 100;
  const int p = problem_.size();
  Context context = context_.shared_by(kChains);
  // Sooner or later every pair moves, so copies of its blocks would soon be far larger than S.
  if (visits_all_pairs()) context.cache_bytes = 0;
  state.point.add_candidates(candidates);
  Tally tally;
  Pacer pacer(context.monitor);
  with_descent(problem_, state.point, context, tally, [&](auto& descent) {
    const ActiveSet& active = descent.active();
    Gibbs gibbs(descent, c_, state.prior, state.random, closest_);
    record.pairs.resize(candidates.size());
    record.diagonal.resize(p);
    std::vector<PairSums> sums(candidates.size());
    for (int sweep = 1; sweep <= sweeps; ++sweep) {
      state.prior.update(active, state.random, context.kernels, pacer);
      gibbs.sweep(sums);
      // Only now, so that a stop within a sweep leaves the record whole.
      record.pairs = sums;
      record.sweeps = sweep;
      for (int i = 0; i < p; ++i) record.diagonal[i] += active.diagonal(i);
      record.slab_square += state.prior.slab_variance() + square(state.prior.slab_mean());
      record.log_odds += state.prior.typical_log_odds();
      if (std::int64_t{sweep} * kDrawsPerChain >= (length(record.draws) + 1) * sweeps)
        record.draws.emplace_back(active.estimate()).drop_zeros();
      const std::int64_t done = kPercent * ++sweeps_done_;
      const std::int64_t all = std::int64_t{kChains} * config_.sweeps;
      if (done % all < kPercent)
        context.monitor.report_points(static_cast<int>(done / all), kPercent);
    }
  });
  state.point = record.draws.back();
}

void MarkovChains::run(const std::vector<Estimate>& starts, Stage& latest) {
  const int p = problem_.size();
  Tally tally;
  substitutes_ = Substitutes(problem_.covariance, screen_by_correlation(problem_, context_, tally),
                             context_.monitor);
  for (int i = 0; i < p; ++i) closest_.push_back(substitutes_.closest_to(i));
  for (int k = 0; k < kChains; ++k)
    states_.push_back({starts[k % starts.size()], EdgePrior(factors_, p), {config_.seed, k}});

  const int burn_in_stage = config_.sweeps / kBurnInParts / kBurnInStages;
  for (int number = 0; number <= kBurnInStages; ++number) {
    const int sweeps =
        number < kBurnInStages ? burn_in_stage : config_.sweeps - kBurnInStages * burn_in_stage;
    Stage stage{next_candidates(latest, number), std::vector<ChainRecord>(kChains)};
    context_.monitor.run([&] {
      context_.pool.run(
          kChains, [&](int k) { advance(states_[k], stage.candidates, sweeps, stage.records[k]); });
    });
    const auto has_swept = [](const ChainRecord& record) { return record.sweeps > 0; };
    if (std::any_of(stage.records.begin(), stage.records.end(), has_swept))
      latest = std::move(stage);
    context_.monitor.check();
  }
}

}  // namespace graphl0::detail
