#include "bounds/column/search/rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace graphl0::detail {
namespace {

/// Positions by falling nearness. The few that are close to 1 or above it are sorted exactly, and
/// the many others into bins.
std::vector<int> nearest_first(const std::vector<double>& nearness) {
  constexpr int kBins = 256;
  const auto bin = [](double value) {
    return value < 0.9 ? kBins - static_cast<int>(value * kBins) : 0;
  };
  std::vector<int> next(kBins + 2);
  for (const double value : nearness) ++next[bin(value) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<int> order(nearness.size());
  for (int k = 0; k < count_of(nearness); ++k) order[next[bin(nearness[k])]++] = k;
  std::stable_sort(order.begin(), order.begin() + next[0],
                   [&](int a, int b) { return nearness[a] > nearness[b]; });
  return order;
}

}  // namespace

ColumnRows::ColumnRows(const Problem& problem, int i, const Multipliers::Row& multipliers,
                       const Extraction& extraction, const ColumnPoint& point,
                       const Context& context, const CoarseCovariance* coarse)
    : covariance_(problem.covariance),
      coarse_(coarse),
      monitor_(context.monitor),
      buffer_pool_(context.buffer_pool),
      column_(i),
      ridge_(problem.l2 / 2),
      limit_(problem.big_m),
      own_delta_(-extraction.lent),
      has_extraction_(!extraction.empty()),
      row_of_(problem.size(), -1) {
  const int p = problem.size();
  const std::vector<double> delta = extraction.delta(covariance_);
  std::vector<double> gradient(p);
  rough_column_gradient(covariance_, coarse, i, point, gradient.data());
  for (Index k = 0; k < length(point.rows); ++k) {
    // As it would be with this entry at zero.
    const int j = point.rows[k];
    gradient[j] -= 2 * covariance_.variance[j] * point.values[k] / point.diagonal;
  }

  std::vector<ColumnRow> unordered;
  std::vector<double> nearness;
  unordered.reserve(p);
  nearness.reserve(p);
  for (int j = 0; j < p; ++j) {
    const PairState state = j == i ? PairState::excluded : problem.state(Pair::of(i, j));
    if (state == PairState::excluded) continue;
    const double v = covariance_.variance[j];
    ColumnRow row;
    row.coupling = covariance_.entry(i, j);
    row.mu = multipliers.mu[j];
    row.cost = problem.price(Pair::of(i, j)).cost / 2 + multipliers.rho[j];
    row.delta = delta[j];
    row.variance = v - row.delta;
    row.deviation = row.delta < 0 ? std::sqrt(row.variance) : covariance_.deviation[j];
    row.mu_error = multipliers.mu_error[j];
    row.gradient = gradient[j] + row.mu;
    row.variable = j;
    // An indicator that costs nothing may as well be 1.
    row.is_included = state == PairState::included || row.cost <= 0;
    const double level = row.is_included ? 0 : Perspective{price(row, 1 / point.diagonal)}.slope();
    nearness.push_back(level > 0 ? std::abs(row.gradient) / level : kInfinity);
    unordered.push_back(row);
  }
  rows_.reserve(nearness.size());
  variables_.reserve(nearness.size());
  for (const int position : nearest_first(nearness)) {
    row_of_[unordered[position].variable] = count_of(rows_);
    variables_.push_back(unordered[position].variable);
    rows_.push_back(unordered[position]);
  }
  cached_.resize(rows_.size());
  scratch_.resize(padded(p));
  cache_capacity_ = context.cache_bytes / (8.0 * (padded(size()) + 1));
  work_ =
      p * (300 + length(point.rows) + (covariance_.gram != nullptr ? 0 : 4 * Index{covariance_.n}));
}

const double* ColumnRows::fetch(int row, int end) {
  const int stride = padded(size());
  Cached& kept = cached_[row];
  if (kept.values == nullptr && cached_count_ < cache_capacity_ - kRowsPerChunk) {
    if (cached_count_ % kRowsPerChunk == 0)
      chunks_.emplace_back(Index{kRowsPerChunk} * stride, buffer_pool_);
    kept.values = chunks_.back().data() + Index{cached_count_++ % kRowsPerChunk} * stride;
  }
  double* values = kept.values != nullptr ? kept.values : scratch_.data();
  const int from = kept.length;
  const int to = std::min(padded(end + end / 4), stride);
  const int count = std::min(to, size()) - from;
  if (covariance_.gram == nullptr) monitor_.check();
  covariance_.gather(variables_[row], variables_.data() + from, count, values + from);
  std::fill(values + from + count, values + to, 0.0);
  if (row < to) values[row] = rows_[row].variance;
  if (kept.values != nullptr) kept.length = to;
  work_ += 4 * covariance_.entry_work() * count;
  return values;
}

void ColumnRows::multiply(const std::vector<int>& rows, const std::vector<double>& values, int end,
                          double* products) {
  constexpr int kLongRow = 768;
  if (covariance_.gram != nullptr && end > std::max(kLongRow, covariance_.p / 2)) {
    multiply_in_place(rows, values, end, products);
    return;
  }
  vectors_.clear();
  weights_.clear();
  for (Index k = 0; k < length(rows); ++k) {
    if (cached_count_ < cache_capacity_ - kRowsPerChunk || cached_[rows[k]].values != nullptr) {
      vectors_.push_back(prefix(rows[k], end));
      weights_.push_back(values[k]);
    }
  }
  covariance_.kernels->combine(end, count_of(vectors_), weights_.data(), vectors_.data(), products);
  work_ += length(vectors_) * end;
  for (Index k = 0; k < length(rows); ++k) {
    if (cached_[rows[k]].values == nullptr) add_row(rows[k], values[k], end, products);
  }
}

/// From the rows of S where they lie, which spares copying long ones.
void ColumnRows::multiply_in_place(const std::vector<int>& rows, const std::vector<double>& values,
                                   int end, double* products) {
  vectors_.clear();
  for (const int row : rows) vectors_.push_back(covariance_.gram_row(variables_[row]));
  covariance_.kernels->combine(covariance_.p, count_of(rows), values.data(), vectors_.data(),
                               scratch_.data());
  read_scratch(0, end, products);
  for (Index k = 0; k < length(rows); ++k) products[rows[k]] -= rows_[rows[k]].delta * values[k];
  work_ += (length(rows) + 4) * covariance_.p;
}

double ColumnRows::multiply_coarsely(const std::vector<int>& rows,
                                     const std::vector<double>& values, int first, int end,
                                     double* products) {
  std::vector<int> variables(rows.size());
  for (Index k = 0; k < length(rows); ++k) variables[k] = variables_[rows[k]];
  coarse_->multiply(variables, values, scratch_.data());
  read_scratch(first, end, products);
  work_ += (length(rows) / 3 + 4) * covariance_.p;
  return coarse_->rounding(length(rows));
}

/// From the order of the variables to that of the rows.
void ColumnRows::read_scratch(int first, int end, double* products) const {
  const int last = std::min(end, size());
  for (int row = first; row < last; ++row) products[row] = scratch_[variables_[row]];
  std::fill(products + last, products + end, 0.0);
}

}  // namespace graphl0::detail
