#include "bounds/column/search/node.hpp"

#include <algorithm>
#include <cmath>

namespace graphl0::detail {

void ColumnDescent::refresh(ColumnNode& node) {
  collect_support(node);
  // A row past the sweep matters only if it is about to enter. Then it is swept the next time, and
  // its product is exact.
  const int end = node.end();
  const int head =
      std::max(node.swept, support_.empty() ? 0 : ColumnRows::padded(support_.back() + 1));
  node.first_coarse = rows_.prefers_coarse(head, end) ? head : end;
  rows_.multiply(support_, values_, node.first_coarse, node.products.data());
  if (node.first_coarse == end) return;
  node.coarse_rounding =
      rows_.multiply_coarsely(support_, values_, node.first_coarse, end, node.products.data());
}

void ColumnDescent::refresh_swept(ColumnNode& node) {
  collect_support(node);
  rows_.multiply(support_, values_, std::min(node.swept, node.end()), node.products.data());
}

void ColumnDescent::collect_support(ColumnNode& node) {
  support_.clear();
  values_.clear();
  for (const LiveRow& live : node.live) {
    if (live.value == 0) continue;
    support_.push_back(live.row);
    values_.push_back(live.value);
  }
  node.products.resize(node.end());
}

void ColumnDescent::move(ColumnNode& node, LiveRow& live, double value) {
  if (value == live.value) return;
  rows_.add_row(live.row, value - live.value, std::min(node.swept, node.end()),
                node.products.data());
  live.value = value;
}

ColumnSweep ColumnDescent::sweep(ColumnNode& node) {
  const double over_t = node.over_t;
  const int swept = std::min(node.swept, node.end());
  double* products = node.products.data();
  ColumnSweep report;
  double extracted = 0;  // The sum of delta w^2 / z.
  // The rows' parts of the first two derivatives along the ray through (t, w).
  double ray_terms = 0;
  double ray_curvature = 0;
  double largest = 0;
  support_.clear();
  for (LiveRow& live : node.live) {
    if (live.row >= swept) break;
    const ColumnRow& row = rows_[live.row];
    const double curvature = row.variance * over_t;
    const double slope =
        2 * (row.coupling + products[live.row] * over_t - curvature * live.value) + row.mu;
    const Price price = rows_.price(row, over_t);
    const double level = 4 * price.cost * price.ridge;
    if (live.value == 0 && !live.is_one && slope * slope <= level) continue;
    // Most rows that move are fractional, and one square root serves all their terms.
    const bool has_knee = price.ridge > 0 && price.cost <= price.ridge * square(price.limit);
    const double kink = live.is_one ? 0 : has_knee ? std::sqrt(level) : Perspective{price}.slope();
    const double knee = live.is_one ? 0 : has_knee ? 2 * price.cost / kink : price.limit;
    const double size = std::max(std::abs(slope) - kink, 0.0) * (0.5 / curvature);
    const bool is_fractional = size < knee;
    const double value =
        is_fractional ? std::copysign(size, -slope) : Included{price}.prox(curvature, slope);
    if (value == 0 && live.value == 0 && !live.is_one) continue;
    const double step = value - live.value;
    live.value = value;
    if (step != 0) rows_.add_row(live.row, step, swept, products);
    // Below the knee w / z is the knee itself, and the dual is that sensitive to the gradient.
    const double reach = is_fractional ? knee : std::abs(value);
    report.motion +=
        curvature * std::abs(step) * (live.is_one ? std::min(reach, 30 * std::abs(step)) : reach);
    report.value += (2 * row.coupling + row.mu) * value +
                    (is_fractional ? kink * size : Included{price}.value(value));
    ray_terms += (2 * row.coupling + row.mu) * value +
                 (is_fractional ? kink * size : 2 * row.delta * over_t * value * value);
    if (!is_fractional) ray_curvature += 2 * rows_.ridge() * value * value;
    largest = std::max(largest, std::abs(value));
    extracted += row.delta * std::abs(value) * reach;
    support_.push_back(static_cast<int>(&live - node.live.data()));
  }
  double explained = 0;
  for (const int k : support_) explained += node.live[k].value * products[node.live[k].row];
  report.value += std::log(over_t) + rows_.variance() / over_t + explained * over_t;
  // Where the rows explain much, t and w can only move together. So scale both, by Newton's step.
  const double ray_slope =
      rows_.variance() / over_t + (explained - extracted) * over_t + ray_terms + ray_curvature - 1;
  double scale =
      std::min(std::clamp(1 - ray_slope / (1 + ray_curvature), 0.7, 1.4), rows_.limit() / largest);
  scale = over_t / std::clamp(over_t / scale, node.least_over_t, node.most_over_t);
  for (const int k : support_) node.live[k].value *= scale;
  for (int row = 0; row < swept; ++row) products[row] *= scale;

  node.over_t =
      std::clamp(1 / best_diagonal(rows_.variance(), square(scale) * (explained + extracted)),
                 node.least_over_t, node.most_over_t);
  report.motion += std::abs(node.over_t * scale / over_t - 1) * std::abs(explained) * over_t +
                   0.3 * std::abs(scale - 1);
  rows_.add_work(200 + 12 * Index{swept});
  return report;
}

}  // namespace graphl0::detail
