#include "correlation/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/dense.hpp"

namespace graphl0::detail {
namespace {

/// Some columns of a table against some others.
struct Tile {
  int row;
  int column;
  int rows;
  int columns;
  const Blas& blas;

  /// The inner products of a's first set of columns with b's second.
  [[nodiscard]] Eigen::MatrixXd products(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) const {
    const auto n = static_cast<int>(a.rows());
    Eigen::MatrixXd out(rows, columns);
    blas.inner_products(rows, columns, n, 1.0, &a(0, row), n, &b(0, column), n, 0.0, out.data(),
                        rows);
    return out;
  }
};

/// A symmetric p x p array, from compute(tile) for each tile of its upper triangle.
template <class T, class Compute>
Buffer<T> by_tiles(int p, const Context& context, const Compute& compute) {
  constexpr int kTile = 128;
  Buffer<T> out(Index{p} * p);
  const auto corners = upper_tiles(0, p, kTile);
  context.pool.run(count_of(corners), [&](int number) {
    context.monitor.check();
    const auto [row, column] = corners[number];
    const Eigen::MatrixXd block = compute(
        Tile{row, column, std::min(kTile, p - row), std::min(kTile, p - column), context.blas});
    for (Index j = column; j < column + block.cols(); ++j) {
      for (Index i = row; i < std::min(row + block.rows(), j + 1); ++i)
        out[j * p + i] = out[i * p + j] = static_cast<T>(block(i - row, j - column));
    }
  });
  return out;
}

Eigen::MatrixXd observed_cells(const Eigen::MatrixXd& values) {
  return values.unaryExpr([](double x) { return std::isnan(x) ? 0.0 : 1.0; });
}

/// Each sum is over the rows that have both columns.
Buffer<double> pairwise_pearson(Eigen::MatrixXd scores, bool center, const Context& context) {
  constexpr double kLeastSpread = 1e-12;  // Of the mean square. Less is a constant, and rounding.
  const Eigen::MatrixXd observed = observed_cells(scores);
  scores = scores.unaryExpr([](double x) { return std::isnan(x) ? 0.0 : x; });
  const Eigen::MatrixXd squares = scores.cwiseAbs2();
  return by_tiles<double>(static_cast<int>(scores.cols()), context, [&](const Tile& tile) {
    Eigen::MatrixXd out = tile.products(scores, scores);
    const Eigen::MatrixXd counts = tile.products(observed, observed);
    const Eigen::MatrixXd sums_i = tile.products(scores, observed);
    const Eigen::MatrixXd sums_j = tile.products(observed, scores);
    const Eigen::MatrixXd squares_i = tile.products(squares, observed);
    const Eigen::MatrixXd squares_j = tile.products(observed, squares);
    for (Index k = 0; k < out.size(); ++k) {
      const double weight = center ? 1 / std::max(counts(k), 1.0) : 0;
      const double spread_i = squares_i(k) - weight * square(sums_i(k));
      const double spread_j = squares_j(k) - weight * square(sums_j(k));
      const bool both_vary =
          spread_i > kLeastSpread * squares_i(k) && spread_j > kLeastSpread * squares_j(k);
      out(k) = both_vary
                   ? (out(k) - weight * sums_i(k) * sums_j(k)) / std::sqrt(spread_i * spread_j)
                   : 0;
    }
    return out;
  });
}

Buffer<double> pearson(Eigen::MatrixXd values, bool center, const Context& context) {
  standardize_columns(values, center);
  if (values.hasNaN()) return pairwise_pearson(std::move(values), center, context);
  values /= std::sqrt(static_cast<double>(values.rows()));
  return by_tiles<double>(static_cast<int>(values.cols()), context,
                          [&](const Tile& tile) { return tile.products(values, values); });
}

}  // namespace

Buffer<int> count_overlaps(const Eigen::MatrixXd& values, const Context& context) {
  const Eigen::MatrixXd observed = observed_cells(values);
  return by_tiles<int>(static_cast<int>(values.cols()), context,
                       [&](const Tile& tile) { return tile.products(observed, observed); });
}

Buffer<double> correlate(Eigen::MatrixXd values, Correlation method, bool center,
                         const Context& context) {
  const Index p = values.cols();
  if (method == Correlation::spearman || method == Correlation::kendall)
    rank_columns(values, context);
  Buffer<double> matrix = method == Correlation::kendall
                              ? kendall_tau(values, context)
                              : pearson(std::move(values), center, context);
  for (Index k = 0; k < matrix.size(); ++k) {
    // What these two rank correlations are for Gaussian variables, inverted.
    if (method == Correlation::spearman) matrix[k] = 2 * std::sin(kPi / 6 * matrix[k]);
    if (method == Correlation::kendall) matrix[k] = std::sin(kPi / 2 * matrix[k]);
  }
  for (Index j = 0; j < p; ++j) matrix[j * p + j] = 1;
  return matrix;
}

}  // namespace graphl0::detail
