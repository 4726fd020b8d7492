#include "data/dense.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace graphl0::detail {
namespace {

constexpr int kFactorTile = 128;
constexpr double kSharedWork = 4e6;

/// The symmetric matrix A'A for the k x p matrix A. Rows of A above `first_row(column)` are zero.
template <class FirstRow>
Buffer<double> self_products(const double* a, int k, int p, const FirstRow& first_row,
                             const Context& context) {
  constexpr int kDepth = 4096;
  constexpr int kStep = 96;
  const int tile = p > 3000 ? 576 : p > 700 ? 288 : 192;
  Buffer<double> product(Index{p} * p);
  const auto tiles = upper_tiles(0, p, tile);
  const bool large = static_cast<double>(k) * p * p > kSharedWork;
  context.pool.run_if(large, count_of(tiles), [&](int number) {
    const auto [row, column] = tiles[number];
    const int rows = std::min(tile, p - row);
    const int columns = std::min(tile, p - column);
    double* block = product.data() + Index{column} * p + row;
    const Index top = first_row(column);
    for (Index depth = top; depth < k; depth += kDepth) {
      context.monitor.check();
      // A tile on the diagonal goes in steps, which leave out most of its lower triangle.
      const int step = row == column ? kStep : columns;
      for (int left = 0; left < columns; left += step) {
        const int right = std::min(left + step, columns);
        context.blas.inner_products(row == column ? right : rows, right - left,
                                    static_cast<int>(std::min<Index>(kDepth, k - depth)), 1.0,
                                    a + Index{row} * k + depth, k,
                                    a + Index{column + left} * k + depth, k,
                                    depth == top ? 0.0 : 1.0, block + Index{left} * p, p);
      }
    }
    for (int band = 0; band < columns; band += 16) {
      for (int i = 0; i < rows; ++i) {
        double* mirror = product.data() + Index{row + i} * p + column;
        const int last = std::min(band + 16, columns);
        for (int j = row == column ? std::max(band, i + 1) : band; j < last; ++j) {
          mirror[j] = block[Index{j} * p + i];
        }
      }
    }
  });
  return product;
}

Buffer<double> shifted_correlations(const Covariance& covariance, double shift,
                                    const Context& context) {
  const Index p = covariance.p;
  Buffer<double> upper =
      covariance.gram != nullptr ? Buffer<double>(p * p) : gram_matrix(covariance, context);
  const double* gram = covariance.gram != nullptr ? covariance.gram : upper.data();
  Pacer pacer(context.monitor);
  for (Index j = 0; j < p; ++j) {
    for (Index i = 0; i < j; ++i)
      upper[j * p + i] = gram[j * p + i] / (covariance.deviation[i] * covariance.deviation[j]);
    upper[j * p + j] = 1 + shift;
    std::fill_n(upper.data() + j * p + j + 1, p - j - 1, 0.0);
    pacer.advance(p);
  }
  return upper;
}

}  // namespace

std::vector<std::pair<int, int>> upper_tiles(int first, int p, int tile) {
  std::vector<std::pair<int, int>> tiles;
  for (int column = first; column < p; column += tile) {
    for (int row = first; row <= column; row += tile) tiles.emplace_back(row, column);
  }
  return tiles;
}

Buffer<double> gram_matrix(const Covariance& samples, const Context& context) {
  const int p = samples.p;
  Buffer<double> gram =
      self_products(samples.samples, samples.n, p, [](int) { return 0; }, context);
  for (int i = 0; i < p; ++i) gram[Index{i} * p + i] = samples.variance[i];
  return gram;
}

CorrelationFactor::CorrelationFactor(const Covariance& covariance, double shift,
                                     const Context& context)
    : DenseCholesky(shifted_correlations(covariance, shift, context), covariance.p, context) {}

DenseCholesky::DenseCholesky(Buffer<double> upper, int p, const Context& context)
    : p_(p), upper_(std::move(upper)) {
  constexpr int kUpdateTile = 4 * kFactorTile;
  double* a = upper_.data();
  while (rank_ < p_) {
    const int first = rank_;
    const int size = std::min(kFactorTile, p_ - first);
    rank_ += context.blas.cholesky(size, a + offset(first, first), p_);
    if (rank_ < first + size) return;
    context.pool.run(divide_up(p_ - rank_, kUpdateTile), [&](int number) {
      const int column = rank_ + number * kUpdateTile;
      solve_transposed_upper(size, std::min(kUpdateTile, p_ - column), a + offset(first, first), p_,
                             a + offset(first, column), p_);
    });
    const auto tiles = upper_tiles(rank_, p_, kUpdateTile);
    context.pool.run(count_of(tiles), [&](int number) {
      context.monitor.check();
      const auto [row, column] = tiles[number];
      context.blas.inner_products(std::min(kUpdateTile, p_ - row),
                                  std::min(kUpdateTile, p_ - column), size, -1.0,
                                  a + offset(first, row), p_, a + offset(first, column), p_, 1.0,
                                  a + offset(row, column), p_);
    });
  }
}

double DenseCholesky::log_determinant() const {
  double total = 0;
  for (int j = 0; j < p_; ++j) total += 2 * std::log(upper_[offset(j, j)]);
  return total;
}

Buffer<double> DenseCholesky::inverse(const Context& context) const {
  // The inverse is L'L, where L is the lower triangular inverse of U'.
  Buffer<double> lower(Index{p_} * p_);
  context.pool.run(divide_up(p_, kFactorTile), [&](int number) {
    const int column = number * kFactorTile;
    const int columns = std::min(kFactorTile, p_ - column);
    std::fill_n(lower.data() + offset(0, column), Index{columns} * p_, 0.0);
    for (int j = column; j < column + columns; ++j) lower[offset(j, j)] = 1;
    for (int row = column; row < p_; row += kFactorTile) {
      context.monitor.check();
      const int rows = std::min(kFactorTile, p_ - row);
      double* block = lower.data() + offset(row, column);
      if (row > column) {
        context.blas.inner_products(rows, columns, row - column, -1.0,
                                    upper_.data() + offset(column, row), p_,
                                    lower.data() + offset(column, column), p_, 1.0, block, p_);
      }
      solve_transposed_upper(rows, columns, upper_.data() + offset(row, row), p_, block, p_);
    }
  });
  return self_products(lower.data(), p_, p_, [](int column) { return column; }, context);
}

}  // namespace graphl0::detail
