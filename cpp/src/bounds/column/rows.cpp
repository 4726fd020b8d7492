#include "bounds/column/rows.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace graphl0::detail {

ColumnRows::ColumnRows(const Problem& problem, int i, const Multipliers::Row& multipliers,
                       const Extraction& extraction, const ColumnPoint& point,
                       const Context& context)
    : covariance_(problem.covariance),
      monitor_(context.monitor),
      column_(i),
      ridge_(problem.l2 / 2),
      limit_(problem.big_m),
      own_delta_(std::min(extraction.everywhere, 0.0) * variance()),
      has_extraction_(!extraction.empty()),
      row_of_(problem.size(), -1) {
  const int p = problem.size();
  std::vector<double> delta(p, extraction.everywhere);
  for (Index k = 0; k < length(extraction.rows); ++k)
    delta[extraction.rows[k]] += extraction.more[k];
  std::vector<double> gradient(p);
  column_gradient(covariance_, i, point, gradient.data());
  for (Index k = 0; k < length(point.rows); ++k) {
    // As it would be with this entry at zero.
    const int j = point.rows[k];
    gradient[j] -= 2 * covariance_.variance[j] * point.values[k] / point.diagonal;
  }

  std::vector<ColumnRow> unordered;
  std::vector<std::pair<double, int>> order;
  unordered.reserve(p);
  order.reserve(p);
  for (int j = 0; j < p; ++j) {
    const PairState state = j == i ? PairState::excluded : problem.state(Pair::of(i, j));
    if (state == PairState::excluded) continue;
    const double v = covariance_.variance[j];
    ColumnRow row;
    row.coupling = covariance_.entry(i, j);
    row.mu = multipliers.mu[j];
    row.cost = problem.price(Pair::of(i, j)).cost / 2 + multipliers.rho[j];
    row.delta = delta[j] * v;
    row.variance = v - row.delta;
    row.deviation = row.delta < 0 ? std::sqrt(row.variance) : covariance_.deviation[j];
    row.mu_error = multipliers.mu_error[j];
    row.variable = j;
    // An indicator that costs nothing may as well be 1.
    row.is_included = state == PairState::included || row.cost <= 0;
    const double level = row.is_included ? 0 : Perspective{price(row, 1 / point.diagonal)}.slope();
    order.emplace_back(level > 0 ? -std::abs(gradient[j] + row.mu) / level : -kInfinity,
                       count_of(unordered));
    unordered.push_back(row);
  }
  std::sort(order.begin(), order.end());
  rows_.reserve(order.size());
  for (const auto& [nearness, position] : order) {
    row_of_[unordered[position].variable] = count_of(rows_);
    variables_.push_back(unordered[position].variable);
    rows_.push_back(unordered[position]);
  }
  cached_.resize(rows_.size());
  scratch_.resize(padded(size()));
  cache_capacity_ = context.cache_bytes / (8.0 * (padded(size()) + 1));
  work_ =
      p * (600 + length(point.rows) + (covariance_.gram != nullptr ? 0 : 4 * Index{covariance_.n}));
}

const double* ColumnRows::fetch(int row) {
  const Index stride = padded(size());
  double* values = scratch_.data();
  if (cached_count_ < cache_capacity_ - kRowsPerChunk) {
    if (cached_count_ % kRowsPerChunk == 0) chunks_.emplace_back(kRowsPerChunk * stride + kPadding);
    // A vector that straddles two cache lines takes twice as long to load.
    const auto misalignment =
        reinterpret_cast<std::uintptr_t>(chunks_.back().data()) / 8 % kPadding;
    values = chunks_.back().data() + (kPadding - misalignment) +
             cached_count_++ % kRowsPerChunk * stride;
    cached_[row] = values;
  }
  if (covariance_.gram == nullptr) monitor_.check();
  covariance_.gather(variables_[row], variables_.data(), size(), values);
  std::fill(values + size(), values + stride, 0.0);
  values[row] = rows_[row].variance;
  work_ += 2 * covariance_.entry_work() * size();
  return values;
}

void ColumnRows::multiply(const std::vector<int>& rows, const std::vector<double>& values, int end,
                          double* products) {
  vectors_.clear();
  weights_.clear();
  for (Index k = 0; k < length(rows); ++k) {
    if (cached_[rows[k]] == nullptr) continue;
    vectors_.push_back(cached_[rows[k]]);
    weights_.push_back(values[k]);
  }
  covariance_.kernels->combine(end, count_of(vectors_), weights_.data(), vectors_.data(), products);
  work_ += length(vectors_) * end;
  for (Index k = 0; k < length(rows); ++k) {
    if (cached_[rows[k]] == nullptr) add_row(rows[k], values[k], end, products);
  }
}

}  // namespace graphl0::detail
