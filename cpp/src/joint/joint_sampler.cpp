#include "joint/joint_sampler.hpp"

#include "joint/joint_gibbs.hpp"

namespace graphl0::detail {

JointSampler::JointSampler(const JointProblem& problem, const std::vector<PairFactors>& factors,
                           double c, const std::vector<JointPoint>& starts, std::uint64_t seed,
                           const Context& context)
    : problem_(problem), c_(c), context_(context) {
  for (int k = 0; k < kChains; ++k)
    chains_.push_back({starts[k % starts.size()], GroupPrior(factors, problem.size()), {seed, k}});
}

bool JointSampler::visits_all_pairs() const {
  constexpr double kMostPairs = 60'000;  // In all the groups.
  const double pairs = problem_.count() * square(problem_.size()) / 2;
  return pairs <= kMostPairs &&
         2 * kChains * ActiveSet::kBytesPerPair * pairs <= context_.spare_bytes;
}

std::vector<Pair> JointSampler::edges() const {
  std::vector<Pair> edges;
  for (const Chain& chain : chains_) {
    JointPoint point = chain.point;
    problem_.align(point, {});
    for (const Entry& entry : point[0].entries) edges.push_back(entry.pair);
  }
  return edges;
}

std::vector<Pair> JointSampler::proposals(int chain) {
  constexpr double kSamplingDiscount = 0.3;
  return scan_jointly(problem_, chains_[chain].point, kSamplingDiscount, context_).pairs;
}

void JointSampler::advance(Turn& turn) {
  Chain& chain = chains_[turn.chain];
  problem_.align(chain.point, turn.candidates);
  Descents descents(problem_, chain.point, turn.context);
  std::vector<PairSums*> sums;
  sums.reserve(problem_.count());
  for (GroupRecord& group : turn.record.groups) sums.push_back(group.pairs.data());
  JointGibbs gibbs(problem_, descents, c_, chain.prior, chain.random, sums, turn.context);
  while (!turn.is_over()) {
    gibbs.sweep();
    for (int k = 0; k < problem_.count(); ++k) turn.note(k, descents[k]);
    turn.end_sweep(chain.prior.summary());
  }
  chain.point = descents.point();
}

}  // namespace graphl0::detail
