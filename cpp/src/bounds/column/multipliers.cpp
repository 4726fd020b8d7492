#include "bounds/column/multipliers.hpp"

#include <cmath>
#include <utility>

namespace graphl0::detail {

ColumnPoint ColumnPoint::of(const Columns& theta, int i) {
  return {theta.diagonal(i),
          {theta.rows(i) + 1, theta.rows(i) + theta.count(i)},
          {theta.values(i) + 1, theta.values(i) + theta.count(i)}};
}

void column_gradient(const Covariance& covariance, int i, const ColumnPoint& point, double* out) {
  std::vector<int> rows = point.rows;
  std::vector<double> weights = point.values;
  for (double& weight : weights) weight *= 2 / point.diagonal;
  rows.push_back(i);
  weights.push_back(2);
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

Multipliers::Multipliers(const Covariance& covariance, std::shared_ptr<const Columns> anchor,
                         const std::vector<PairShift>& shifts)
    : covariance_(&covariance), anchor_(std::move(anchor)), shifts_(covariance.p) {
  for (const auto& [pair, mu, rho] : shifts) {
    if (mu == 0 && rho == 0) continue;
    shifts_[pair.i].push_back({pair.j, mu, rho});
    shifts_[pair.j].push_back({pair.i, -mu, -rho});
  }
}

Multipliers::Row Multipliers::row(int i) const {
  const Covariance& covariance = *covariance_;
  const Columns& anchor = *anchor_;
  const int p = covariance.p;
  Row row{std::vector<double>(p), std::vector<double>(p), std::vector<double>(p)};
  std::vector<double> twice_s(p);
  column_gradient(covariance, i, {1, {}, {}}, twice_s.data());
  column_gradient(covariance, i, ColumnPoint::of(anchor, i), row.mu.data());
  const double own_error = anchor.gradient_error(i);
  for (int j = 0; j < p; ++j) {
    const double other = covariance.kernels->sparse_dot(anchor.count(j), anchor.values(j),
                                                        anchor.rows(j), twice_s.data());
    row.mu[j] = (other / anchor.diagonal(j) - row.mu[j]) / 2;
    row.mu_error[j] =
        covariance.deviation[j] * own_error + covariance.deviation[i] * anchor.gradient_error(j);
  }
  for (const Shift& shift : shifts_[i]) {
    row.mu[shift.partner] += shift.mu;
    row.mu_error[shift.partner] += 4 * kEpsilon * std::abs(shift.mu);
    row.rho[shift.partner] = shift.rho;
  }
  return row;
}

std::vector<Multipliers::PairShift> Multipliers::shifts() const {
  std::vector<PairShift> all;
  for (int i = 0; i < count_of(shifts_); ++i) {
    for (const auto& [partner, mu, rho] : shifts_[i]) {
      if (partner > i) all.push_back({{i, partner}, mu, rho});
    }
  }
  return all;
}

double Multipliers::bytes() const {
  double total = 0;
  for (const auto& shifts : shifts_)
    total += static_cast<double>(40 + sizeof(Shift) * shifts.capacity());
  return total;
}

}  // namespace graphl0::detail
