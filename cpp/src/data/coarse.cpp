#include "data/coarse.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace graphl0::detail {

CoarseCovariance::CoarseCovariance(const Covariance& covariance, const Context& context, int levels)
    : covariance_(&covariance), levels_(levels), entries_(Index{covariance.p} * covariance.p) {
  const int p = covariance.p;
  std::vector<double> per_deviation(p);
  for (int j = 0; j < p; ++j) per_deviation[j] = 1 / covariance.deviation[j];
  std::vector<double> errors(p);
  context.pool.run(p, [&](int i) {
    context.monitor.check();
    const double* row = covariance.gram_row(i);
    double error = 0;
    for (int j = 0; j < p; ++j) {
      const double exact = row[j] * per_deviation[i] * per_deviation[j] * levels;
      const double limited = std::clamp<double>(exact, -levels, levels);
      const auto level = static_cast<std::int16_t>(limited + std::copysign(0.5, limited));
      entries_[Index{i} * p + j] = level;
      error = std::max(error, std::abs(exact - level));
    }
    errors[i] = error;
  });
  largest_error_ = *std::max_element(errors.begin(), errors.end()) / levels;
}

std::optional<CoarseCovariance> CoarseCovariance::where_it_pays(const Covariance& covariance,
                                                                const Context& context) {
  constexpr int kLongRow = 768;
  const double p = covariance.p;
  // So small a share never takes the room of an extractor, which is worth more.
  const bool has_room = 2 * p * p <= context.spare_bytes / 32;
  if (covariance.gram == nullptr || p < kLongRow || !has_room) return std::nullopt;
  return CoarseCovariance(covariance, context);
}

void CoarseCovariance::multiply(const std::vector<int>& variables,
                                const std::vector<double>& values, double* out) const {
  const int p = covariance_->p;
  const double* deviation = covariance_->deviation;
  // As shares of their sum, the weights fit a float whatever the units.
  double mass = std::numeric_limits<double>::min();
  for (Index k = 0; k < length(variables); ++k)
    mass += deviation[variables[k]] * std::abs(values[k]);
  std::vector<float> weights(variables.size());
  std::vector<const std::int16_t*> rows(variables.size());
  for (Index k = 0; k < length(variables); ++k) {
    weights[k] = static_cast<float>(deviation[variables[k]] * values[k] / mass);
    rows[k] = &entries_[Index{variables[k]} * p];
  }
  Buffer<float> sums(p);
  covariance_->kernels->combine_coarse(p, count_of(rows), weights.data(), rows.data(), sums.data());
  const double unit = mass / levels_;
  for (int j = 0; j < p; ++j) out[j] = sums[j] * unit * deviation[j];
}

double CoarseCovariance::rounding(Index terms) const {
  // No stored correlation exceeds 1 in size, and the weights' sizes add up to 1.
  constexpr double kFloatEpsilon = std::numeric_limits<float>::epsilon();
  return largest_error_ + static_cast<double>(terms + 4) * kFloatEpsilon + covariance_->rounding(0);
}

}  // namespace graphl0::detail
