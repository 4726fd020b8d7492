#include "data/coarse.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "runtime/prefetch.hpp"

namespace graphl0::detail {

CoarseCovariance::CoarseCovariance(const Covariance& covariance, const Context& context, int levels)
    : covariance_(&covariance), levels_(levels), entries_(Index{covariance.p} * covariance.p) {
  constexpr int kRowsPerTask = 64;
  const int p = covariance.p;
  std::vector<double> per_deviation(p);
  for (int j = 0; j < p; ++j) per_deviation[j] = 1 / covariance.deviation[j];
  std::vector<int> largest(p);
  context.pool.run_if(p > kRowsPerTask * 4, divide_up(p, kRowsPerTask), [&](int task) {
    context.monitor.check();
    for (int i = task * kRowsPerTask; i < std::min(p, (task + 1) * kRowsPerTask); ++i) {
      const double* row = covariance.gram_row(i);
      const double factor = per_deviation[i] * levels;
      std::int16_t* out = &entries_[Index{i} * p];
      int size = 0;
      for (int j = 0; j < p; ++j) {
        const int level = rounded(row[j] * factor * per_deviation[j]);
        out[j] = static_cast<std::int16_t>(std::clamp(level, -levels, levels));
        size = std::max(size, std::abs(level));
      }
      largest[i] = size;
    }
  });
  // A covariance that was given may hold correlations a little past 1.
  const int excess = *std::max_element(largest.begin(), largest.end()) - levels;
  largest_error_ = (0.500001 + (excess > 0 ? excess + 1 : 0)) / levels;
}

double CoarseCovariance::shares(const int* variables, const double* values, Index count,
                                float* out) const {
  const int p = covariance_->p;
  const double* deviation = covariance_->deviation;
  // As shares of their sum, the weights fit a float whatever the units.
  double mass = std::numeric_limits<double>::min();
  for (Index k = 0; k < count; ++k) mass += deviation[variables[k]] * std::abs(values[k]);
  std::vector<float> weights(count);
  std::vector<const std::int16_t*> rows(count);
  for (Index k = 0; k < count; ++k) {
    weights[k] = static_cast<float>(deviation[variables[k]] * values[k] / mass);
    rows[k] = &entries_[Index{variables[k]} * p];
  }
  covariance_->kernels->combine_coarse(p, count_of(rows), weights.data(), rows.data(), out);
  return mass / levels_;
}

void CoarseCovariance::multiply(const std::vector<int>& variables,
                                const std::vector<double>& values, double* out) const {
  Buffer<float> sums(covariance_->p);
  const double unit = shares(variables.data(), values.data(), length(variables), sums.data());
  for (int j = 0; j < covariance_->p; ++j) out[j] = sums[j] * unit * covariance_->deviation[j];
}

double CoarseCovariance::rounding(Index terms) const {
  // No stored correlation exceeds 1 in size, and the weights' sizes add up to 1.
  constexpr double kFloatEpsilon = std::numeric_limits<float>::epsilon();
  return largest_error_ + static_cast<double>(terms + 4) * kFloatEpsilon + covariance_->rounding(0);
}

void CoarseCovariance::copy_strip(const std::vector<int>& variables, int first,
                                  std::int16_t* strip) const {
  constexpr Index kAhead = 16;
  const auto piece = [&](Index k) {
    return &entries_[Index{variables[k]} * covariance_->p + first];
  };
  const int count = std::min(kStripEntries, covariance_->p - first);
  for (Index k = 0; k < length(variables); ++k) {
    const std::int16_t* later = piece(std::min(k + kAhead, length(variables) - 1));
    for (const int entry : {0, count / 2, count - 1}) prefetch(later + entry);
    std::int16_t* out = strip + k * kStripEntries;
    if (count == kStripEntries) {
      std::memcpy(out, piece(k), sizeof(*out) * kStripEntries);  // Of a fixed size, it is inlined.
    } else {
      std::fill(std::copy_n(piece(k), count, out), out + kStripEntries, 0);
    }
  }
}

double CoarseCovariance::strip_rounding(Index terms) const {
  // Each term loses from 0 to 1 unit to the shift, and its weight is off by half a level.
  const auto count = static_cast<double>(terms);
  return rounding(terms) + (count + 1) / 2 * strip_unit() + count * 0.500001 / kLevels;
}

}  // namespace graphl0::detail
