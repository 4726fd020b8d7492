#pragma once

#include <memory>
#include <vector>

#include "bounds/column/extraction/extraction.hpp"
#include "bounds/column/multipliers/multipliers.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// One off-diagonal entry of a column's problem. With Q = S - diag(delta), the column's loss is
/// theta'Q theta / t, and this entry's ridge is b + delta / t.
struct ColumnRow {
  double coupling = 0;  ///< S(i, variable)
  double mu = 0;
  double cost = 0;
  double delta = 0;
  double variance = 0;   ///< Q(variable, variable)
  double deviation = 0;  ///< Bounds the square roots of both Q's and S's diagonal entries.
  double mu_error = 0;
  double gradient = 0;  ///< With mu, at the point of the layout but with this entry at zero.
  int variable = 0;
  bool is_included = false;
};

/// One column's problem, laid out for a spell of work. Rows are numbered by how near they are to
/// entering at a given point, so that a node's work stays within a short prefix of them.
class ColumnRows {
 public:
  static constexpr int kPadding = 8;

  ColumnRows(const Problem& problem, int i, const Multipliers::Row& multipliers,
             const Extraction& extraction, const ColumnPoint& point, const Context& context,
             const CoarseCovariance* coarse = nullptr);

  [[nodiscard]] int size() const { return count_of(rows_); }
  [[nodiscard]] const ColumnRow& operator[](int row) const { return rows_[row]; }

  /// The row of a variable, or -1 if it is excluded.
  [[nodiscard]] int row_of(int variable) const { return row_of_[variable]; }

  [[nodiscard]] const Covariance& covariance() const { return covariance_; }
  [[nodiscard]] double variance() const { return covariance_.variance[column_]; }
  [[nodiscard]] double own_delta() const { return own_delta_; }
  [[nodiscard]] bool has_extraction() const { return has_extraction_; }

  [[nodiscard]] Price price(const ColumnRow& row, double over_t) const {
    return {row.cost, ridge_ + row.delta * over_t, limit_};
  }
  [[nodiscard]] double ridge() const { return ridge_; }
  [[nodiscard]] double limit() const { return limit_; }

  /// A length that holds `count` rows and is a whole number of vectors.
  static int padded(int count) { return divide_up(count, kPadding) * kPadding; }

  /// Q(row, [0, end)), until the next call.
  const double* prefix(int row, int end) {
    return cached_[row].length >= end ? cached_[row].values : fetch(row, end);
  }

  /// products[0, end) += step Q(row, .)
  void add_row(int row, double step, int end, double* products) {
    covariance_.kernels->axpy(end, step, prefix(row, end), products);
    work_ += end + kCallWork;
  }

  /// products[0, end) = Q w, for the w that has `values` at `rows`.
  void multiply(const std::vector<int>& rows, const std::vector<double>& values, int end,
                double* products);

  /// Whether products[first, end) come sooner from multiply_coarsely().
  [[nodiscard]] bool prefers_coarse(int first, int end) const {
    return coarse_ != nullptr && end - first > covariance_.p / 5;
  }

  /// products[first, end) = about Q w, for a w whose `rows` lie before `first`. Returns what stands
  /// for Covariance::rounding in their error.
  double multiply_coarsely(const std::vector<int>& rows, const std::vector<double>& values,
                           int first, int end, double* products);

  /// A count of the arithmetic so far. Effort is shared out by it, since a clock would not repeat.
  [[nodiscard]] Index work() const { return work_; }
  void add_work(Index work) { work_ += work; }

 private:
  static constexpr Index kCallWork = 100;
  static constexpr int kRowsPerChunk = 16;

  /// Q(row, .) is copied from S only as far as it is asked for, and kept if there is room.
  struct Cached {
    double* values = nullptr;
    int length = 0;
  };

  const double* fetch(int row, int end);
  void read_scratch(int first, int end, double* products) const;
  void multiply_in_place(const std::vector<int>& rows, const std::vector<double>& values, int end,
                         double* products);

  const Covariance& covariance_;
  const CoarseCovariance* coarse_;
  Monitor& monitor_;
  BufferPool* buffer_pool_;
  int column_;
  double ridge_;
  double limit_;
  double own_delta_;
  bool has_extraction_;
  std::vector<ColumnRow> rows_;
  std::vector<int> variables_;
  std::vector<int> row_of_;
  std::vector<Cached> cached_;
  std::vector<Buffer<double>> chunks_;
  int cached_count_ = 0;
  double cache_capacity_;
  std::vector<double> scratch_;
  std::vector<const double*> vectors_;
  std::vector<double> weights_;
  Index work_ = 0;
};

}  // namespace graphl0::detail
