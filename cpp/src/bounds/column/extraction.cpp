// With K the inverse of C + lent I, and D diagonal on a set of rows A,
//
//   C + lent I - D is positive semidefinite  <=>  no eigenvalue of D^1/2 K_AA D^1/2 exceeds 1.
//
// So a few rows can give far more than the least eigenvalue of C allows to all. Heuristics choose
// D, and a Cholesky factorisation with a margin for rounding then proves it.
#include "bounds/column/extraction.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/dense.hpp"

namespace graphl0::detail {
namespace {

const int kMostRows = tune("ROWS", 256);
const int kTailoringRounds = tune("TR", 6);

/// Covers the backward error of a Cholesky factorisation, and the rounding in C itself.
double factor_error(const Covariance& covariance) {
  return covariance.p * covariance.rounding(covariance.p);
}

/// A lower estimate of the largest eigenvalue of a symmetric, positive semidefinite matrix.
double largest_eigenvalue(const double* matrix, int size, int iterations, const Context& context) {
  std::vector<double> x(size);
  std::vector<double> y(size);
  for (int k = 0; k < size; ++k) x[k] = std::cos(1.0 + k * k);
  double estimate = 0;
  Pacer pacer(context.monitor);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const double norm = std::sqrt(context.kernels.dot(size, x.data(), x.data()));
    for (int k = 0; k < size; ++k)
      y[k] = context.kernels.dot(size, matrix + Index{k} * size, x.data()) / norm;
    estimate = std::sqrt(context.kernels.dot(size, y.data(), y.data()));
    x.swap(y);
    pacer.advance(Index{size} * size);
  }
  return estimate;
}

/// D^1/2 block D^1/2, times `factor`.
template <class T>
std::vector<T> weighted(const std::vector<double>& block, const std::vector<double>& shares,
                        double factor) {
  const Index size = length(shares);
  std::vector<double> roots(size);
  for (Index k = 0; k < size; ++k) roots[k] = std::sqrt(shares[k]);
  std::vector<T> matrix(block.size());
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < size; ++k)
      matrix[j * size + k] = static_cast<T>(factor * roots[j] * roots[k] * block[j * size + k]);
  }
  return matrix;
}

/// How fast the large eigenvalues grow with the logarithm of each share, up to one factor: the
/// diagonal of the sixteenth power. Also scales the shares to about the limit.
std::vector<double> pressures(const std::vector<double>& block, std::vector<double>& shares,
                              const Context& context) {
  const int size = count_of(shares);
  const double top =
      largest_eigenvalue(weighted<double>(block, shares, 1).data(), size, 8, context);
  for (double& share : shares) share /= top;
  std::vector<float> power = weighted<float>(block, shares, 1);
  std::vector<float> next(power.size());
  for (int squaring = 0; squaring < 3; ++squaring) {
    context.blas.inner_products(size, size, size, 1.0F, power.data(), size, power.data(), size,
                                0.0F, next.data(), size);
    power.swap(next);
  }
  std::vector<double> diagonal(size, 1e-30);
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < size; ++k) diagonal[j] += square(power[j * size + k]);
  }
  return diagonal;
}

/// How fast the bound rises with a row's ridge, if rows did not interact: z (1 - z) cost / ridge.
/// Branching shakes the gradients, so z is blurred.
double benefit(const Need& need, const Price& price, double curvature) {
  const Perspective penalty{price};
  if (!(penalty.slope() > 0)) return need.cost / curvature * 1e3;
  const double blur = tune("BLUR", 0.1) * penalty.slope();
  const double excess = (std::abs(need.gradient) - penalty.slope()) / blur;
  const double size =
      blur * (excess > 20 ? excess : std::log1p(std::exp(excess))) / (2 * curvature);
  const double z = size / penalty.knee();
  return square(penalty.knee()) * (z < 0.9 ? z * (1 - z) : 0.09 * square(square(0.9 / z)));
}

}  // namespace

Extractor::Extractor(const Problem& problem, double lent, Buffer<double> inverse)
    : covariance_(&problem.covariance),
      ridge_(problem.l2 / 2),
      limit_(problem.big_m),
      lent_(lent),
      inverse_(std::move(inverse)) {
  const double p = problem.size();
  double trace = 0;
  for (int i = 0; i < problem.size(); ++i) trace += this->inverse(i, i);
  // Substitution leaves the triangular inverse within this of the exact one, in norm.
  inverse_error_ = 2 * p * kEpsilon * std::sqrt(p * (1 + lent)) * trace;
}

std::optional<Extractor> Extractor::build(const Problem& problem, std::int64_t largest_rank,
                                          const Context& context) {
  const Covariance& covariance = problem.covariance;
  const double p = problem.size();
  if (3 * 8 * p * p > context.spare_bytes) return std::nullopt;
  const double largest_variance =
      *std::max_element(covariance.variance, covariance.variance + covariance.p);
  // Since 1 / t is at most a variance, every row keeps part of its ridge.
  const double lent = context.switches.lends_ridge
                          ? tune("LEND", 0.0) * problem.l2 / 2 / square(largest_variance)
                          : 0;
  if (lent == 0 && p > static_cast<double>(largest_rank)) return std::nullopt;
  Buffer<double> inverse;
  {
    const CorrelationFactor factor(covariance, lent - (1 + lent) * factor_error(covariance),
                                   context);
    if (factor.rank() < covariance.p) return std::nullopt;
    inverse = factor.inverse(context);
  }
  Extractor extractor(problem, lent, std::move(inverse));
  if (lent == 0) extractor.find_uniform_share(context);
  return extractor;
}

void Extractor::find_uniform_share(const Context& context) {
  const int p = covariance_->p;
  double share = 0.98 / largest_eigenvalue(inverse_.data(), p, 60, context);
  for (int attempt = 0; attempt < 6; ++attempt, share *= 0.8) {
    if (CorrelationFactor(*covariance_, -share - factor_error(*covariance_), context).rank() == p) {
      uniform_share_ = share;
      return;
    }
  }
}

bool Extractor::is_safe(const std::vector<double>& block, const std::vector<double>& shares,
                        const Context& context) const {
  const int size = count_of(shares);
  const double largest_share = *std::max_element(shares.begin(), shares.end());
  const double margin = 2 * inverse_error_ * std::sqrt(largest_share) +
                        2 * size * covariance_->rounding(covariance_->p);
  std::vector<double> slack = weighted<double>(block, shares, -1);
  for (Index k = 0; k < size; ++k) slack[k * size + k] += 1 - margin;
  return context.blas.cholesky(size, slack.data(), size) == size;
}

Index Extractor::tailoring_work(Index fractional_rows) const {
  const Index size = std::min<Index>({3 * fractional_rows + 8, kMostRows, covariance_->p});
  return kTailoringRounds * size * size * (60 + size / 2);
}

Extraction Extractor::tailor(std::vector<Need> needs, double over_t, const Context& context) const {
  const auto price = [&](const Need& need, double share) {
    return Price{need.cost,
                 ridge_ + (share - lent_) * covariance_->variance[need.variable] * over_t, limit_};
  };
  const auto nearness = [&](const Need& need) {
    return std::abs(need.gradient) / Perspective{price(need, uniform_share_ / 100)}.slope();
  };
  const auto is_far = [&](const Need& need) { return !(nearness(need) > tune("FAR", 0.7)); };
  needs.erase(std::remove_if(needs.begin(), needs.end(), is_far), needs.end());
  std::stable_sort(needs.begin(), needs.end(),
                   [&](const Need& a, const Need& b) { return nearness(a) > nearness(b); });
  // A mixture of two valid extractions is valid. The uniform one serves the rows that are left out.
  double uniform_part = ridge_ == 0 && limit_ == kInfinity ? 0.1 : 0;
  if (count_of(needs) > kMostRows) {
    if (lent_ == 0 && nearness(needs[kMostRows]) > 1.2) uniform_part = 0.7;
    needs.resize(kMostRows);
  }
  if (needs.empty()) return uniform();

  const int size = count_of(needs);
  Extraction extraction{uniform_part * uniform_share_ - lent_, {}, std::vector<double>(size)};
  std::vector<double>& shares = extraction.more;
  std::vector<double> block(Index{size} * size);
  for (int j = 0; j < size; ++j) {
    extraction.rows.push_back(needs[j].variable);
    for (int k = 0; k < size; ++k)
      block[Index{j} * size + k] = inverse(needs[j].variable, needs[k].variable);
    shares[j] = 1 / inverse(needs[j].variable, needs[j].variable);
  }
  // At the best shares, each one's benefit is in the same proportion to its pressure.
  for (int round = 0; round < kTailoringRounds; ++round) {
    context.monitor.check();
    const std::vector<double> pressure = pressures(block, shares, context);
    std::vector<double> gain(size);
    double total_gain = 1e-300;
    double total_pressure = 0;
    for (int k = 0; k < size; ++k) {
      const double variance = covariance_->variance[needs[k].variable];
      const double curvature = variance * over_t * std::max(1 + lent_ - shares[k], 0.1);
      gain[k] = shares[k] * variance * benefit(needs[k], price(needs[k], shares[k]), curvature);
      total_gain += gain[k];
      total_pressure += pressure[k];
    }
    for (int k = 0; k < size; ++k) {
      const double ratio = gain[k] / total_gain * total_pressure / pressure[k];
      shares[k] *= std::clamp(std::pow(ratio, tune("POW", 0.2)), 0.4, 2.0);
    }
  }
  double factor = tune("EDGE", 0.98) /
                  largest_eigenvalue(weighted<double>(block, shares, 1).data(), size, 40, context);
  for (int attempt = 0; attempt < 8; ++attempt, factor = 1 - 0.02 * (attempt + 1)) {
    for (double& share : shares) share *= factor;
    if (!is_safe(block, shares, context)) continue;
    for (double& share : shares) share *= 1 - uniform_part;
    return extraction;
  }
  return uniform();
}

std::vector<double> Extractor::least_over_t(double objective) const {
  // Column k's loss is at least -log t + floor_k t, and so at least 1 + log floor_k. No penalty is
  // negative, so at x = floor_k t the objective exceeds the sum of those by x - log x - 1 >= x / 2
  // - 1.
  const int p = covariance_->p;
  std::vector<double> floor(p);
  double room = objective;
  for (int k = 0; k < p; ++k) {
    floor[k] =
        covariance_->variance[k] / square(1.000001 * std::sqrt(inverse(k, k)) + inverse_error_);
    room -= 1 + std::log(floor[k]);
  }
  for (double& value : floor) value /= 2 * std::max(room, 0.0) + 3;
  return floor;
}

}  // namespace graphl0::detail
