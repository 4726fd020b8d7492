#include "model/columns.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/prefetch.hpp"

namespace graphl0::detail {

Columns::Columns(const Estimate& estimate, const Covariance& covariance)
    : covariance_(&covariance), start_(covariance.p + 1, 1), mass_(covariance.p) {
  start_[0] = 0;
  for (const auto& [pair, value] : estimate.entries) {
    if (value == 0) continue;
    ++start_[pair.i + 1];
    ++start_[pair.j + 1];
  }
  largest_count_ = *std::max_element(start_.begin(), start_.end());
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  row_.resize(start_.back());
  value_.resize(start_.back());
  std::vector<Index> next(start_.begin(), start_.end() - 1);
  const auto append = [&](int row, int j, double value) {
    row_[next[j]] = row;
    value_[next[j]++] = value;
    mass_[j] += covariance.deviation[row] * std::abs(value);
  };
  for (int j = 0; j < covariance.p; ++j) append(j, j, estimate.diagonal[j]);
  for (const auto& [pair, value] : estimate.entries) {
    if (value == 0) continue;
    append(pair.i, pair.j, value);
    append(pair.j, pair.i, value);
  }
}

bool Columns::contains(int row, int j) const {
  constexpr Index kShort = 48;  // A count has no branches to mispredict.
  if (count(j) < kShort) return std::count(rows(j), rows(j) + count(j), row) != 0;
  return row == j || std::binary_search(rows(j) + 1, rows(j) + count(j), row);
}

double Columns::gradient(int row, int j) const {
  double sum = 0;
  for (Index k = start_[j]; k < start_[j + 1]; ++k)
    sum += value_[k] * covariance_->entry(row, row_[k]);
  return 2 * sum / diagonal(j);
}

double Columns::gradient_down(int row, int j) const {
  double sum = 0;
  for (Index k = start_[j]; k < start_[j + 1]; ++k)
    sum += value_[k] * covariance_->entry(row_[k], row);
  return 2 * sum / diagonal(j);
}

void Columns::gradients(int j, double* out) const {
  const int p = covariance_->p;
  std::fill_n(out, p, 0.0);
  for (Index k = start_[j]; k < start_[j + 1]; ++k)
    covariance_->kernels->axpy(p, value_[k], covariance_->gram_row(row_[k]), out);
  for (int row = 0; row < p; ++row) out[row] = 2 * out[row] / diagonal(j);
}

void Columns::prefetch(int row, int j) const {
  if (covariance_->gram == nullptr) return;
  for (Index k = start_[j]; k < start_[j + 1]; ++k)
    detail::prefetch(covariance_->gram_row(row_[k]) + row);
}

}  // namespace graphl0::detail
