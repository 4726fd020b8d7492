#include "heuristic/grid.hpp"

#include <algorithm>
#include <cmath>

#include "descent/scan.hpp"

namespace graphl0::detail {

std::vector<double> default_l0_values(const Problem& problem, std::int64_t n_samples,
                                      const Context& context, Tally& tally) {
  constexpr int kValues = 20;
  const Covariance& covariance = problem.covariance;
  // An edge between independent variables gains about 2 chi^2 / n.
  double lowest = std::max(4.0, 1.5 * std::log(problem.size())) / static_cast<double>(n_samples);
  const Problem unridged{covariance, problem.rules, lowest / 4, 0, kInfinity, {}};
  double highest = lowest / 4;
  for (const Pair& pair : screen_by_correlation(unridged, context, tally)) {
    const double r = covariance.entry(pair.i, pair.j) /
                     (covariance.deviation[pair.i] * covariance.deviation[pair.j]);
    // What a lone edge gains with no ridge, once its diagonal entries have adjusted.
    const double gain = -2 * std::log(std::max(1 - r * r, 1e-6));
    highest = std::max(highest, gain / problem.rules.weight(pair));
  }
  highest *= 1.01;
  lowest = std::min(lowest, highest / 2);
  std::vector<double> values(kValues);
  for (int k = 0; k < kValues; ++k) {
    // Closer together at the low end, where the graph changes fastest.
    const double share = std::pow(1 - static_cast<double>(k) / (kValues - 1), 1.4);
    values[k] = lowest * std::pow(highest / lowest, share);
  }
  return values;
}

std::vector<double> default_l2_values(const Covariance& covariance) {
  double mean_log = 0;
  for (int i = 0; i < covariance.p; ++i)
    mean_log += std::log(covariance.variance[i]) / covariance.p;
  const double unit = std::exp(2 * mean_log);
  return {0.01 * unit, 0.1 * unit, 0.5 * unit};
}

}  // namespace graphl0::detail
