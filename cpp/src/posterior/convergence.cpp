#include "posterior/convergence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "correlation/normal.hpp"

namespace graphl0::detail {
namespace {

std::vector<double> sorted_values(const Eigen::MatrixXd& draws) {
  std::vector<double> values(draws.data(), draws.data() + draws.size());
  std::sort(values.begin(), values.end());
  return values;
}

Eigen::MatrixXd normal_scores(const Eigen::MatrixXd& draws) {
  const std::vector<double> sorted = sorted_values(draws);
  return draws.unaryExpr([&](double x) {
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), x);
    const double rank = static_cast<double>(first - sorted.begin() + last - sorted.begin() + 1) / 2;
    return normal_quantile((rank - 0.375) / (static_cast<double>(sorted.size()) + 0.25));
  });
}

class Chains {
 public:
  explicit Chains(Eigen::MatrixXd draws)
      : centred_(std::move(draws)), n_(static_cast<double>(centred_.rows())) {
    const Eigen::RowVectorXd means = centred_.colwise().mean();
    centred_.rowwise() -= means;
    within_ = covariance_at(0) * n_ / (n_ - 1);
    pooled_ = covariance_at(0) +
              (means.array() - means.mean()).square().sum() / static_cast<double>(means.size() - 1);
  }

  [[nodiscard]] double r_hat() const { return is_constant() ? 1 : std::sqrt(pooled_ / within_); }

  /// Autocorrelations are added in pairs, while those are positive, and made to fall (Geyer, 1992).
  [[nodiscard]] double effective_draws() const {
    const auto draws = static_cast<double>(centred_.size());
    if (is_constant()) return draws;
    double time = -1;
    double least = kInfinity;
    double even = 1;
    double odd = correlation_at(1);
    for (Index lag = 2; lag < centred_.rows() - 2 && even + odd > 0; lag += 2) {
      least = std::min(least, even + odd);
      time += 2 * least;
      even = correlation_at(lag);
      odd = correlation_at(lag + 1);
    }
    if (even > 0 || even + odd >= 0) time += even;
    return draws / std::max(time, 1 / std::log10(draws));
  }

 private:
  [[nodiscard]] bool is_constant() const { return pooled_ < kEpsilon; }
  [[nodiscard]] double covariance_at(Index lag) const {
    const Index rows = centred_.rows() - lag;
    return centred_.topRows(rows).cwiseProduct(centred_.bottomRows(rows)).sum() /
           static_cast<double>(centred_.size());
  }
  [[nodiscard]] double correlation_at(Index lag) const {
    return 1 - (within_ - covariance_at(lag)) / pooled_;
  }

  Eigen::MatrixXd centred_;
  double n_;
  double within_ = 0;
  double pooled_ = 0;
};

}  // namespace

Mixing mixing_of(Eigen::MatrixXd draws) {
  Mixing mixing;
  const Index half = draws.rows() / 2;
  if (half >= 2) {
    Eigen::MatrixXd split(half, 2 * draws.cols());
    split << draws.topRows(half), draws.bottomRows(half);
    const std::vector<double> sorted = sorted_values(split);
    const double median = (sorted[sorted.size() / 2 - 1] + sorted[sorted.size() / 2]) / 2;
    const Chains bulk(normal_scores(split));
    const Chains folded(normal_scores((split.array() - median).abs()));
    mixing.r_hat = std::max(bulk.r_hat(), folded.r_hat());
    mixing.effective_draws = bulk.effective_draws();
  }
  mixing.draws = std::move(draws);
  return mixing;
}

Convergence convergence_of(const Stage& stage) {
  int sweeps = stage.chains.empty() ? 0 : stage.chains[0].sweeps;
  for (const ChainRecord& chain : stage.chains) sweeps = std::min(sweeps, chain.sweeps);
  Eigen::MatrixXd edges(sweeps, kChains);
  Eigen::MatrixXd losses(sweeps, kChains);
  for (int chain = 0; chain < kChains; ++chain) {
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      edges(sweep, chain) = stage.chains[chain].trace[sweep].edges;
      losses(sweep, chain) = stage.chains[chain].trace[sweep].loss;
    }
  }
  return {mixing_of(std::move(edges)), mixing_of(std::move(losses)), stage.sweeps_since_start()};
}

bool has_mixed(const Convergence& convergence) {
  constexpr double kHighestRHat = 1.5;
  constexpr double kFewestDraws = 8;
  const auto is_doubtful = [](const Mixing& mixing) {
    return mixing.r_hat > kHighestRHat || mixing.effective_draws < kFewestDraws;
  };
  return !is_doubtful(convergence.edges) && !is_doubtful(convergence.loss);
}

}  // namespace graphl0::detail
