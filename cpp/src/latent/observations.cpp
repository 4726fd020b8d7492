#include "latent/observations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "correlation/covariates.hpp"
#include "correlation/shape.hpp"
#include "data/data_store.hpp"

namespace graphl0::detail {

Observations::Observations(Eigen::MatrixXd values, const TableOptions& options)
    : cells(std::move(values)),
      kinds(cells.cols(), CellKind::measurement),
      orientation(orientations(cells)),
      has_intercept(options.data.center || options.correlation != Correlation::pearson),
      learns_row_scales(options.learns_row_scales && cells.cols() > 1) {
  const Covariates covariates(options.covariates);
  design.setConstant(cells.rows(), covariates.rank() + (has_intercept ? 1 : 0),
                     1 / std::sqrt(static_cast<double>(cells.rows())));
  if (covariates.rank() > 0) design.rightCols(covariates.rank()) = covariates.basis();
}

void Observations::read_as(int column, CellKind kind) {
  kinds[column] = kind;
  auto values = cells.col(column);
  if (kind == CellKind::rating) {
    const std::vector<double> levels = rating_levels(values.data(), values.size());
    for (double& x : values) {
      if (!std::isnan(x))
        x = static_cast<double>(std::lower_bound(levels.begin(), levels.end(), x) - levels.begin());
    }
  }
}

bool Observations::has_unknowns() const {
  const auto is_hidden = [](CellKind kind) {
    return kind == CellKind::rating || kind == CellKind::count || kind == CellKind::log_share;
  };
  return std::any_of(kinds.begin(), kinds.end(), is_hidden) || cells.hasNaN();
}

Eigen::ArrayXd orientations(MatrixView table) {
  Eigen::ArrayXd low = Eigen::ArrayXd::Constant(table.cols, kInfinity);
  Eigen::ArrayXd high = -low;
  for_each_cell(table, [&](Index /*row*/, Index j, double x) {
    low[j] = x < low[j] ? x : low[j];
    high[j] = x > high[j] ? x : high[j];
  });
  // Counting is exact, where a sum would depend on the order of the rows.
  const Eigen::ArrayXd middle = low / 2 + high / 2;
  Eigen::ArrayXd excess = Eigen::ArrayXd::Constant(table.cols, 0.5);
  for_each_cell(table, [&](Index /*row*/, Index j, double x) {
    excess[j] += static_cast<int>(x > middle[j]) - static_cast<int>(x < middle[j]);
  });
  return excess.sign();
}

std::vector<int> canonical_order(MatrixView table, const Eigen::MatrixXd& covariates,
                                 const Context& context) {
  const Eigen::ArrayXd orientation = orientations(table);
  std::vector<std::pair<double, int>> keyed(table.rows);
  for (int row = 0; row < table.rows; ++row) keyed[row].second = row;
  // Each column sorts only the runs of rows that all earlier columns left tied.
  std::vector<std::pair<Index, Index>> ties{{0, table.rows}};
  for (Index j = 0; j < table.cols + covariates.cols() && !ties.empty(); ++j) {
    context.monitor.check();
    for (const auto& [begin, end] : std::exchange(ties, {})) {
      for (Index k = begin; k < end; ++k) {
        const int row = keyed[k].second;
        const double x =
            j < table.cols ? orientation[j] * at(table, row, j) : covariates(row, j - table.cols);
        keyed[k].first = std::isnan(x) ? kInfinity : x;
      }
      std::sort(keyed.begin() + begin, keyed.begin() + end,
                [](const auto& a, const auto& b) { return a.first < b.first; });
      for (Index first = begin, k = begin + 1; k <= end; ++k) {
        if (k < end && keyed[k].first == keyed[first].first) continue;
        if (k - first > 1) ties.emplace_back(first, k);
        first = k;
      }
    }
  }
  std::vector<int> order;
  order.reserve(keyed.size());
  for (const auto& [key, row] : keyed) order.push_back(row);
  return order;
}

}  // namespace graphl0::detail
