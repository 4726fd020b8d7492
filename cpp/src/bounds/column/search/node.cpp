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
  support_.clear();
  for (LiveRow& live : node.live) {
    if (live.row >= swept) break;
    const ColumnRow& row = rows_[live.row];
    const double curvature = row.variance * over_t;
    const double slope =
        2 * (row.coupling + products[live.row] * over_t - curvature * live.value) + row.mu;
    const Price price = rows_.price(row, over_t);
    const double value = live.is_one ? Included{price}.prox(curvature, slope)
                                     : Perspective{price}.prox(curvature, slope);
    if (value == 0 && live.value == 0 && !live.is_one) continue;
    const double step = value - live.value;
    live.value = value;
    if (step != 0) rows_.add_row(live.row, step, swept, products);
    // Below the knee w / z is the knee itself, and the dual is that sensitive to the gradient.
    const double reach =
        live.is_one ? std::abs(value) : std::max(std::abs(value), Perspective{price}.knee());
    report.motion +=
        curvature * std::abs(step) * (live.is_one ? std::min(reach, 30 * std::abs(step)) : reach);
    report.value += (2 * row.coupling + row.mu) * value +
                    (live.is_one ? Included{price}.value(value) : Perspective{price}.value(value));
    extracted += row.delta * std::abs(value) * reach;
    support_.push_back(static_cast<int>(&live - node.live.data()));
  }
  double explained = 0;
  for (const int k : support_) explained += node.live[k].value * products[node.live[k].row];
  report.value += std::log(over_t) + rows_.variance() / over_t + explained * over_t;
  node.over_t = std::clamp(1 / best_diagonal(rows_.variance(), explained + extracted),
                           node.least_over_t, node.most_over_t);
  report.motion += std::abs(node.over_t / over_t - 1) * std::abs(explained) * over_t;
  rows_.add_work(200 + 12 * Index{swept});
  return report;
}

}  // namespace graphl0::detail
