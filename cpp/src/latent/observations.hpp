// A table as the sampler reads it: what each cell says about the Gaussian value behind it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "graphl0/table.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

enum class CellKind : std::uint8_t {
  measurement,
  normal_score,
  rating,  ///< The cell is its level, from 0.
  count,
  log_share,
  nothing,  ///< The column says nothing, and its pairs are forbidden.
};

struct Observations {
  /// A measurement in every column.
  Observations(Eigen::MatrixXd values, const TableOptions& options);

  /// Gives a column another kind, and turns its values into that kind's cells.
  void read_as(int column, CellKind kind);

  /// Whether any cell is other than its Gaussian value.
  [[nodiscard]] bool has_unknowns() const;

  Eigen::MatrixXd cells;  ///< NaN where missing.
  std::vector<CellKind> kinds;
  Eigen::ArrayXd orientation;  ///< As `orientations` gives it. Random draws are mirrored by it.
  Eigen::MatrixXd design;      ///< Orthonormal: any intercept, and then the covariates.
  bool has_intercept;
  bool learns_row_scales;
};

/// For each column 1 or -1, which changes if the column is reverse-keyed.
Eigen::ArrayXd orientations(MatrixView table);

/// An order of the rows that depends neither on the given one, nor on the columns' units or signs.
std::vector<int> canonical_order(MatrixView table, const Eigen::MatrixXd& covariates,
                                 const Context& context);

}  // namespace graphl0::detail
