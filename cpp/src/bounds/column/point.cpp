#include "bounds/column/point.hpp"

#include <utility>

namespace graphl0::detail {
namespace {

/// The rows and values of 2 theta / t.
std::pair<std::vector<int>, std::vector<double>> twice_over_diagonal(int i,
                                                                     const ColumnPoint& point) {
  std::vector<int> rows = point.rows;
  std::vector<double> weights = point.values;
  for (double& weight : weights) weight *= 2 / point.diagonal;
  rows.push_back(i);
  weights.push_back(2);
  return {std::move(rows), std::move(weights)};
}

}  // namespace

ColumnPoint ColumnPoint::of(const Columns& theta, int i) {
  return {theta.diagonal(i),
          {theta.rows(i) + 1, theta.rows(i) + theta.count(i)},
          {theta.values(i) + 1, theta.values(i) + theta.count(i)}};
}

void column_gradient(const Covariance& covariance, int i, const ColumnPoint& point, double* out) {
  const auto [rows, weights] = twice_over_diagonal(i, point);
  const Kernels& kernels = *covariance.kernels;
  if (covariance.gram != nullptr) {
    std::vector<const double*> vectors(rows.size());
    for (Index k = 0; k < length(rows); ++k) vectors[k] = covariance.gram_row(rows[k]);
    kernels.combine(covariance.p, count_of(rows), weights.data(), vectors.data(), out);
    return;
  }
  std::vector<double> residual(covariance.n);
  covariance.combine_samples(rows.data(), weights.data(), length(rows), residual.data());
  for (int j = 0; j < covariance.p; ++j) {
    out[j] = kernels.dot(covariance.n, covariance.sample_column(j), residual.data());
  }
}

void rough_column_gradient(const Covariance& covariance, const CoarseCovariance* coarse, int i,
                           const ColumnPoint& point, double* out) {
  if (coarse == nullptr) {
    column_gradient(covariance, i, point, out);
    return;
  }
  const auto [rows, weights] = twice_over_diagonal(i, point);
  coarse->multiply(rows, weights, out);
}

}  // namespace graphl0::detail
