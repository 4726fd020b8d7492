#include "posterior/graph_sampler.hpp"

#include "descent/scan.hpp"
#include "posterior/gibbs.hpp"

namespace graphl0::detail {

GraphSampler::GraphSampler(const Problem& problem, const PairFactors& factors, double c,
                           const std::vector<Estimate>& starts, std::uint64_t seed,
                           const Context& context)
    : problem_(problem), c_(c), context_(context) {
  Tally tally;
  substitutes_ = Substitutes(problem.covariance,
                             screen_by_correlation(problem, context, tally, &memory_), context);
  for (int i = 0; i < problem.size(); ++i) closest_.push_back(substitutes_.closest_to(i));
  for (int k = 0; k < kChains; ++k)
    chains_.push_back({starts[k % starts.size()], EdgePrior(factors, problem.size()), {seed, k}});
}

bool GraphSampler::visits_all_pairs() const {
  constexpr int kMostVariables = 300;  // Up to here, that takes a few seconds.
  const double bytes = kChains * ActiveSet::kBytesPerPair * square(problem_.size());
  return problem_.size() <= kMostVariables && bytes <= context_.spare_bytes;
}

std::vector<Pair> GraphSampler::edges() const {
  std::vector<Pair> edges = problem_.rules.forced();
  for (const Chain& chain : chains_) {
    for (const Entry& entry : chain.point.entries) edges.push_back(entry.pair);
  }
  return edges;
}

std::vector<Pair> GraphSampler::proposals(int chain) {
  const Estimate& point = chains_[chain].point;
  Tally tally;
  std::vector<Pair> pairs = substitutes_.candidates(point);
  const ScanReport scan = scan_violations<L0L2>(problem_, point, context_, tally, &memory_);
  pairs.insert(pairs.end(), scan.candidates.begin(), scan.candidates.end());
  return pairs;
}

void GraphSampler::advance(Turn& turn) {
  Chain& chain = chains_[turn.chain];
  GroupRecord& record = turn.record.groups[0];
  chain.point.add_candidates(turn.candidates);
  Tally tally;
  Pacer pacer(turn.context.monitor);
  with_descent(problem_, chain.point, turn.context, tally, [&](auto& descent) {
    Gibbs gibbs(descent, c_, chain.prior, chain.random, closest_, record.pairs);
    while (!turn.is_over()) {
      gibbs.sweep(pacer);
      turn.note(0, descent);
      turn.end_sweep(chain.prior.summary());
    }
  });
  chain.point = record.draws.back();
}

}  // namespace graphl0::detail
