#include "heuristic/grid.hpp"

#include <algorithm>
#include <cmath>

#include "descent/scan.hpp"

namespace graphl0::detail {

namespace {

double l2_unit(const Covariance& covariance) {
  double mean_log = 0;
  for (int i = 0; i < covariance.p; ++i)
    mean_log += std::log(covariance.variance[i]) / covariance.p;
  return std::exp(2 * mean_log);
}

}  // namespace

DefaultL0::DefaultL0(const Problem& problem, std::int64_t n_samples, const Context& context,
                     Tally& tally)
    : l2_unit_(l2_unit(problem.covariance)),
      // An edge between independent variables gains about 2 chi^2 / n.
      noise_(std::max(4.0, 1.8 * std::log(problem.size())) / static_cast<double>(n_samples)),
      // Noise alone gives each variable some 50 partners that gain this much.
      flood_(3.6 * std::log(problem.size() / 110.0) / static_cast<double>(n_samples)),
      highest_(noise_ / 4) {
  const Covariance& covariance = problem.covariance;
  const Problem unridged{covariance, problem.rules, noise_ / 4, 0, kInfinity, {}};
  for (const Pair& pair : screen_by_correlation(unridged, context, tally)) {
    const double r = covariance.entry(pair.i, pair.j) /
                     (covariance.deviation[pair.i] * covariance.deviation[pair.j]);
    // What a lone edge gains with no ridge, once its diagonal entries have adjusted.
    const double gain = -2 * std::log(std::max(1 - r * r, 1e-6));
    highest_ = std::max(highest_, 1.01 * gain / problem.rules.weight(pair));
  }
}

std::vector<double> DefaultL0::values(double l2) const {
  constexpr int kValues = 18;
  // A ridge divides every gain by about 1 + l2 / 2, and it also makes a false edge less harmful.
  const double ridge = l2 / l2_unit_;
  const double lowest =
      std::max(std::min(noise_, highest_ / 2) / (1 + ridge / 2 + std::min(ridge, 2.0)),
               std::min(flood_, highest_ / 2) / (1 + ridge / 2));
  std::vector<double> values(kValues);
  for (int k = 0; k < kValues; ++k) {
    // Closer together at the low end, where the graph changes fastest.
    const double share = std::pow(1 - static_cast<double>(k) / (kValues - 1), 1.4);
    values[k] = lowest * std::pow(highest_ / lowest, share);
  }
  return values;
}

std::vector<double> default_l2_values(const Covariance& covariance) {
  const double unit = l2_unit(covariance);
  return {0.002 * unit, 0.03 * unit, 0.3 * unit, 1.5 * unit};
}

}  // namespace graphl0::detail
