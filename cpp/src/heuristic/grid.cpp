#include "heuristic/grid.hpp"

#include <algorithm>
#include <cmath>

#include "descent/scan.hpp"

namespace graphl0::detail {
namespace {

constexpr double kSignificantLevel = 3.84;  // At 5%.
constexpr double kMedianNoiseLevel = 0.45;
constexpr double kLevelStep = 0.8;
constexpr double kLargestL2 = 2;

double between(double from, double to, double share) { return from * std::pow(to / from, share); }

double l2_unit_of(const DataStore& data) {
  if (data.is_conditional()) return 1;
  double mean_log = 0;
  for (int i = 0; i < data.size(); ++i)
    mean_log += std::log(data.deviation(i) / data.scale()[i]) / data.size();
  return std::exp(4 * mean_log);
}

double median_weight(const Eigen::MatrixXd& weights) {
  std::vector<double> priced;
  for (Index j = 0; j < weights.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      if (weights(i, j) > 0) priced.push_back(weights(i, j));
    }
  }
  if (priced.empty()) return 1;
  const auto middle = priced.begin() + (length(priced) - 1) / 2;
  std::nth_element(priced.begin(), middle, priced.end());
  if (priced.size() % 2 == 1) return *middle;
  return (*middle + *std::min_element(middle + 1, priced.end())) / 2;
}

}  // namespace

PenaltyScale::PenaltyScale(const DataStore& data, const Prior& prior)
    : n_(static_cast<double>(data.n_samples())),
      p_(data.size()),
      l2_unit_(l2_unit_of(data)),
      typical_weight_(median_weight(prior.l0_weights)) {}

double PenaltyScale::l0_at(double level, double l2) const {
  return 2 * level / n_ / (1 + l2 / l2_unit_ / 2);
}

double PenaltyScale::ebic_level(double gamma) const {
  return std::log(n_) + 4 * gamma * std::log(p_);
}

double PenaltyScale::significant_l0(double l2) const {
  return l0_at(kSignificantLevel / typical_weight_, l2);
}

double PenaltyScale::noise_level() const { return std::max(2.0, 0.9 * std::log(p_)); }

double PenaltyScale::strongest_level(const Problem& problem, const Context& context,
                                     Tally& tally) const {
  const Covariance& covariance = problem.covariance;
  const double faint = l0_at(noise_level() / 4 / typical_weight_, 0);
  double strongest = 0;
  for (const Pair& pair : screen_by_correlation(
           {covariance, problem.rules, faint, 0, kInfinity, {}}, context, tally)) {
    const double r = covariance.entry(pair.i, pair.j) /
                     (covariance.deviation[pair.i] * covariance.deviation[pair.j]);
    // Half of what the edge gains with no ridge, once its diagonal entries have adjusted.
    const double gain = -std::log(std::max(1 - r * r, 1e-6));
    strongest = std::max(strongest, n_ * gain / problem.rules.weight(pair));
  }
  return strongest;
}

double PenaltyScale::default_l2() const { return 2 / n_ * l2_unit_; }

std::vector<double> PenaltyScale::l2s(int count) const {
  if (count == 1) return {default_l2()};
  std::vector<double> values(count);
  for (int k = 0; k < count; ++k)
    values[k] = l2_unit_ * between(0.5 / n_, kLargestL2, k / (count - 1.0));
  return values;
}

std::vector<double> PenaltyScale::l0s(int count, double strongest, double l2) const {
  // Folds differ from the whole, so start well above its strongest pair and above any noise.
  const double top = 1.5 * std::max({strongest * typical_weight_, 4 * std::log(p_), 8.0});
  const double bottom = std::max(kSignificantLevel / kLevelStep, 1.5 * std::log(p_));
  // A heavy ridge makes a false edge nearly harmless to prediction, so a criterion would add them
  // without end. So the floor rises with the ridge, up to where a lone edge is just significant.
  const double floor = kMedianNoiseLevel + (kSignificantLevel - kMedianNoiseLevel) *
                                               std::min(l2 / l2_unit_ / kLargestL2, 1.0);
  const double further =
      std::max(1.0, std::nearbyint(std::log(floor / bottom) / std::log(kLevelStep)));
  std::vector<double> values(count);
  // Even in the logarithm's logarithm: closest at the low end, where graphs change fastest.
  for (int k = 0; k < count; ++k)
    values[k] = std::exp(between(std::log(top), std::log(bottom), k / (count - 1.0)));
  for (int k = 1; k <= further; ++k) values.push_back(between(bottom, floor, k / further));
  for (double& value : values) value = l0_at(value / typical_weight_, l2);
  return values;
}

std::vector<double> PenaltyScale::path_l2s() const {
  return {0.002 * l2_unit_, 0.03 * l2_unit_, 0.3 * l2_unit_, 1.5 * l2_unit_};
}

std::vector<double> PenaltyScale::path_l0s(double strongest, double l2) const {
  constexpr int kValues = 18;
  const double top = std::max(1.01 * strongest, noise_level() / 4);
  // Noise alone gives each variable some 50 partners above this level.
  const double flood = 1.8 * std::log(p_ / 110);
  // A ridge makes a false edge less harmful, so its path goes further down.
  const double ridge = l2 / l2_unit_;
  const double harm = (1 + ridge / 2) / (1 + ridge / 2 + std::min(ridge, kLargestL2));
  const double bottom = std::max(harm * std::min(noise_level(), top / 2), std::min(flood, top / 2));
  std::vector<double> values(kValues);
  for (int k = 0; k < kValues; ++k)
    values[k] = between(l0_at(bottom, l2), l0_at(top, 0), std::pow(1 - k / (kValues - 1.0), 1.4));
  return values;
}

}  // namespace graphl0::detail
