#pragma once

#include <vector>

#include "joint/group_prior.hpp"
#include "posterior/chains.hpp"
#include "posterior/latent_chains.hpp"

namespace graphl0::detail {

/// The chains of several groups' graphs. Scans propose pairs at the penalty of `problem`.
class JointSampler final : public Sampler {
 public:
  JointSampler(const JointProblem& problem, const std::vector<PairFactors>& factors, double samples,
               std::vector<double>& tempered_samples, const std::vector<JointPoint>& starts,
               std::uint64_t seed, std::vector<LatentChains>& latent, const Context& context);

  [[nodiscard]] int groups() const override { return problem_.count(); }
  [[nodiscard]] int variables() const override { return problem_.size(); }
  [[nodiscard]] bool visits_all_pairs() const override;
  [[nodiscard]] bool allows(Pair /*pair*/) const override { return true; }
  [[nodiscard]] std::vector<Pair> edges() const override;
  std::vector<Pair> proposals(int chain) override;
  void advance(Turn& turn) override;
  void adapt(const Stage& stage) override;

 private:
  [[nodiscard]] JointProblem problem_of(int chain) const;

  struct Chain {
    JointPoint point;
    GroupPrior prior;
    RandomStream random;
  };

  const JointProblem& problem_;
  std::vector<LatentChains>& latent_;
  std::vector<double>& tempered_samples_;  // Each group's. Their sum is 2 c.
  const Context& context_;
  std::vector<Chain> chains_;
};

}  // namespace graphl0::detail
