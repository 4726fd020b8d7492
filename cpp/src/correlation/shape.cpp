#include "correlation/shape.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "data/data_store.hpp"

namespace graphl0::detail {
namespace {

/// D'Agostino's transform of the skewness, which is standard normal for normal data.
double skewness_score(double skewness, double n) {
  const double y = skewness * std::sqrt((n + 1) * (n + 3) / (6 * (n - 2)));
  const double fourth_moment =
      3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9));
  const double w2 = std::sqrt(2 * (fourth_moment - 1)) - 1;
  return std::asinh(y * std::sqrt((w2 - 1) / 2)) / std::sqrt(std::log(w2) / 2);
}

bool departs_from_normal(const Shape& shape, Index columns) {
  constexpr double kFalseAlarms = 0.005;  // For a whole table, by bounds that are loose.
  constexpr double kHarmlessSkewness = 0.4;
  constexpr double kHarmlessKurtosis = 1;
  constexpr double kLeastCount = 8;
  const double n = shape.count;
  if (n < kLeastCount) return false;
  const double level = std::log(static_cast<double>(columns) / kFalseAlarms);
  // One value's share of the sum of squares has a beta distribution, with a tail under this power.
  const double farthest = std::max(shape.high - shape.mean, shape.mean - shape.low);
  const double share = std::min(square(farthest / shape.deviation) / (n - 1), 1.0);
  const bool has_outlier = -(n - 2) / 2 * std::log1p(-share) > level + std::log(n);
  const bool has_tails = shape.kurtosis > kHarmlessKurtosis + level * std::sqrt(24 / n);
  const bool is_skewed = std::abs(shape.skewness) > kHarmlessSkewness &&
                         square(skewness_score(shape.skewness, n)) / 2 > level;
  return has_outlier || has_tails || is_skewed;
}

/// Moves the observed values to the front of `column`.
Shape shape_of(double* column, Index rows, Index columns) {
  const Index n =
      std::remove_if(column, column + rows, [](double x) { return std::isnan(x); }) - column;
  Shape shape;
  if (n == 0) return shape;
  Eigen::Map<Eigen::ArrayXd> x(column, n);
  shape.count = static_cast<double>(n);
  shape.low = x.minCoeff();
  shape.high = x.maxCoeff();
  shape.mean = x.mean();
  shape.levels = count_of(rating_levels(column, n));
  shape.is_whole = std::all_of(column, column + n, [](double v) { return v == std::floor(v); });
  if (shape.low == shape.high) return shape;
  shape.is_sorted =
      std::is_sorted(column, column + n) || std::is_sorted(column, column + n, std::greater<>());
  const double range = shape.high - shape.low;
  x = (x - shape.mean) * (1 / range);  // So that no power overflows.
  const double variance = x.square().mean();
  shape.deviation = range * std::sqrt(variance);
  shape.skewness = x.cube().mean() / (variance * std::sqrt(variance));
  shape.kurtosis = x.square().square().mean() / square(variance) - 3;
  shape.autocorrelation = (x.head(n - 1) * x.tail(n - 1)).sum() / (shape.count * variance);
  shape.is_irregular = shape.levels == 0 && departs_from_normal(shape, columns);
  return shape;
}

}  // namespace

std::vector<double> rating_levels(const double* x, Index n) {
  std::vector<double> levels;
  Index count = 0;
  for (Index k = 0; k < n; ++k) {
    if (std::isnan(x[k])) continue;
    ++count;
    if (std::find(levels.begin(), levels.end(), x[k]) != levels.end()) continue;
    if (count_of(levels) == kMostLevels) return {};
    levels.push_back(x[k]);
  }
  if (count < 2 * length(levels)) return {};  // A short column has few values, whatever it holds.
  std::sort(levels.begin(), levels.end());
  return levels;
}

std::vector<Shape> column_shapes(MatrixView table, const Context& context) {
  constexpr Index kWidth = 16;  // Columns are copied together, since rows may be contiguous.
  std::vector<Shape> shapes(table.cols);
  context.pool.run_if(table.cols > 16 * kWidth, divide_up(table.cols, kWidth), [&](int number) {
    context.monitor.check();
    const Index first = number * kWidth;
    Eigen::MatrixXd block(table.rows, std::min(kWidth, table.cols - first));
    for (Index row = 0; row < table.rows; ++row) {
      for (Index j = 0; j < block.cols(); ++j) block(row, j) = at(table, row, first + j);
    }
    for (Index j = 0; j < block.cols(); ++j)
      shapes[first + j] = shape_of(block.col(j).data(), table.rows, table.cols);
  });
  return shapes;
}

}  // namespace graphl0::detail
