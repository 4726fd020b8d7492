#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "graphl0/host.hpp"

namespace graphl0 {

namespace detail {
class DataStore;
}

/// A read-only view of a dense matrix of doubles. Row-major and column-major matrices, maps and
/// blocks all convert to it without a copy.
struct MatrixView {
  const double* data = nullptr;
  Eigen::Index rows = 0;
  Eigen::Index cols = 0;
  Eigen::Index row_stride = 0;  ///< In elements, from one row to the next.
  Eigen::Index col_stride = 0;

  MatrixView() = default;

  template <class Derived>
  MatrixView(const Eigen::DenseBase<Derived>& matrix)
      : data(matrix.derived().data()),
        rows(matrix.rows()),
        cols(matrix.cols()),
        row_stride(matrix.derived().rowStride()),
        col_stride(matrix.derived().colStride()) {}
};

struct DataOptions {
  bool center = true;              ///< Subtract each column's mean. Samples only.
  bool standardize = true;         ///< Solve on unit variances (divisor n).
  std::vector<std::string> names;  ///< Used in error messages; empty, or one for each column.

  /// Solve on the scale where each diagonal entry of the precision matrix is about 1, so that the
  /// ridge falls on partial correlations. Three quick fits find it. It overrides `standardize`.
  bool conditional = false;
  Host host{};
};

/// Checked and prepared data. It is immutable, cheap to copy, and independent of the matrix that
/// it was built from.
class Data {
 public:
  /// From an n x p matrix with one sample in each row.
  static Data from_samples(MatrixView samples, const DataOptions& options = {});

  /// From a symmetric, positive semidefinite p x p matrix.
  static Data from_covariance(MatrixView covariance, std::int64_t n_samples,
                              const DataOptions& options = {});

  [[nodiscard]] std::int64_t n_samples() const;
  [[nodiscard]] int n_variables() const;

  /// The solver sees (x - location) / scale.
  [[nodiscard]] const std::vector<double>& location() const;
  [[nodiscard]] const std::vector<double>& scale() const;

 private:
  friend class detail::DataStore;
  explicit Data(std::shared_ptr<const detail::DataStore> store);

  std::shared_ptr<const detail::DataStore> store_;
};

}  // namespace graphl0
