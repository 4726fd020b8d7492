#include "posterior/chains.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace graphl0::detail {
namespace {

constexpr int kBurnInStages = 2;
constexpr int kBurnInParts = 4;  // One of so many parts of the sweeps is burn-in.
constexpr int kDrawsPerChain = 4;

/// Enough networks are kept for a 95% interval, and more while they take little memory.
int sweeps_between_networks(int sweeps, int p) {
  constexpr int kLeastPerChain = 12;
  constexpr int kMostPerChain = 50;
  constexpr int kVariablesPerChain = 50'000;
  const int count = std::clamp(kVariablesPerChain / p, kLeastPerChain, kMostPerChain);
  return std::max((sweeps - sweeps / kBurnInParts) / count, 1);
}

SampledNetwork network_of(const ActiveSet& active, const std::function<double(int)>& explained_of) {
  SampledNetwork network;
  for (int i = 0; i < active.size(); ++i) {
    // The regression on the neighbours explains w'S w / t^2, and leaves 1 / t.
    const double explained = std::max(explained_of(i), 0.0);
    bool has_edge = false;
    for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
      if (active.value(slot) == 0) continue;
      has_edge = true;
      const int j = active.row(slot);
      if (j < i) continue;
      network.rows.push_back(i);
      network.columns.push_back(j);
      network.partial_correlations.push_back(static_cast<float>(
          -active.value(slot) / std::sqrt(active.diagonal(i) * active.diagonal(j))));
    }
    network.predictability.push_back(
        has_edge ? static_cast<float>(explained / (explained + active.diagonal(i))) : 0);
  }
  return network;
}

/// In the chain and the group that liked it best.
double highest_probability(const Stage& stage, Index candidate) {
  double most = 0;
  for (const ChainRecord& chain : stage.chains) {
    for (const GroupRecord& group : chain.groups) {
      const PairSums& sums = group.pairs[candidate];
      most = std::max(most, sums.visits > 0 ? sums.probability / sums.visits : VisitPlan::kUnknown);
    }
  }
  return most;
}

/// A blank stage. Its candidates are the chains' present edges, the pairs that a scan proposes, and
/// those that were not too improbable in the last one.
Stage stage_after(const Stage& last, Sampler& sampler, int scanning_chain) {
  constexpr double kLeastKeptProbability = 0.002;
  const int p = sampler.variables();
  const bool visits_all = sampler.visits_all_pairs();
  std::vector<Entry> seen;
  for (Index k = 0; k < length(last.candidates); ++k) {
    const double most = highest_probability(last, k);
    if (visits_all || most > kLeastKeptProbability) seen.push_back({last.candidates[k], most});
  }
  const bool is_first = seen.empty();
  for (const Pair& pair : sampler.edges())
    seen.push_back({pair, is_first ? 1 : VisitPlan::kPresent});
  for (const Pair& pair : sampler.proposals(scanning_chain))
    seen.push_back({pair, is_first ? 1 : VisitPlan::kUnknown});
  for (int i = 0; i < p && visits_all && is_first; ++i) {
    for (int j = i + 1; j < p; ++j) seen.push_back({{i, j}, VisitPlan::kUnknown});
  }
  std::sort(seen.begin(), seen.end(), [](const Entry& a, const Entry& b) {
    return a.pair == b.pair ? a.value > b.value : a.pair < b.pair;
  });
  Stage stage;
  stage.earlier_sweeps = last.earlier_sweeps + last.sweeps();
  GroupRecord blank;
  blank.diagonal.resize(p);
  for (const auto& [pair, probability] : seen) {
    if (!sampler.allows(pair) || (!stage.candidates.empty() && stage.candidates.back() == pair))
      continue;
    stage.candidates.push_back(pair);
    blank.pairs.emplace_back().rarity = VisitPlan::rarity_at(probability);
  }
  stage.chains.assign(kChains, {0, std::vector<GroupRecord>(sampler.groups(), blank),
                                PriorSummary(sampler.groups())});
  return stage;
}

}  // namespace

double Stage::sweeps() const {
  double total = 0;
  for (const ChainRecord& chain : chains) total += chain.sweeps;
  return total;
}

std::vector<double> Stage::mean_diagonal(int group, const std::vector<double>& scale) const {
  const double count = sweeps();
  std::vector<double> mean(scale.size());
  for (const ChainRecord& chain : chains) {
    for (Index i = 0; i < length(mean); ++i)
      mean[i] += chain.groups[group].diagonal[i] / count / square(scale[i]);
  }
  return mean;
}

PriorSummary Stage::mean_prior() const {
  PriorSummary mean(count_of(chains[0].groups));
  for (const ChainRecord& chain : chains) mean.add(chain.prior, sweeps());
  return mean;
}

void Turn::note(int group, const ActiveSet& active, const std::function<double(int)>& explained) {
  GroupRecord& own = record.groups[group];
  const std::int64_t sweep = record.sweeps + 1;
  for (int i = 0; i < active.size(); ++i) own.diagonal[i] += active.diagonal(i);
  if (sweep * kDrawsPerChain >= (length(own.draws) + 1) * sweeps)
    own.draws.push_back(active.edges());
  const bool keeps_networks = record.groups.size() == 1;
  if (keeps_networks && sweep % sweeps_between_networks(sweeps_in_all, active.size()) == 0)
    own.networks.emplace_back(network_of(active, explained)).chain = chain;
}

void Turn::end_sweep(const PriorSummary& prior, SweepTrace trace) {
  constexpr int kPercent = 100;
  ++record.sweeps;
  record.prior.add(prior);
  record.trace.push_back(trace);
  const std::int64_t done = kPercent * ++sweeps_done;
  const std::int64_t all = std::int64_t{kChains} * sweeps_in_all;
  if (done % all < kPercent) context.monitor.report_points(static_cast<int>(done / all), kPercent);
}

void run_chains(Sampler& sampler, int sweeps, const Context& context, Stage& latest) {
  Context share = context.shared_by(kChains);
  // Sooner or later every pair moves, so copies of its blocks would soon be far larger than S.
  if (sampler.visits_all_pairs()) share.cache_bytes = 0;
  std::atomic<std::int64_t> done{0};
  const int burn_in = sweeps / kBurnInParts / kBurnInStages;
  for (int number = 0; number <= kBurnInStages; ++number) {
    const int count = number < kBurnInStages ? burn_in : sweeps - kBurnInStages * burn_in;
    Stage stage = stage_after(latest, sampler, number % kChains);
    context.monitor.run([&] {
      context.pool.run(kChains, [&](int k) {
        Turn turn{k, count, stage.candidates, stage.chains[k], share, sweeps, done};
        sampler.advance(turn);
      });
    });
    if (stage.sweeps() > 0) latest = std::move(stage);
    context.monitor.check();
    if (number < kBurnInStages) sampler.adapt(latest);
  }
}

}  // namespace graphl0::detail
