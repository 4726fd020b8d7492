// The low-precision pass of a scan: it looks at every pair, and names the few that deserve an exact
// look.
//
// A pair's gradient has one half from each of its columns, and it can enter only if one half passes
// its EntryLevel. The pass tests halves, with slack for its own rounding, so it misses none.
#pragma once

#include <functional>
#include <vector>

#include "descent/tile_scan.hpp"
#include "model/columns.hpp"
#include "model/penalties.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

struct FilterRequest {
  std::vector<EntryLevel> levels;  ///< For the halves from each column.
  double floor = 1;                ///< Hits that score less are not wanted.
  int wanted = 0;                  ///< For each variable, beyond the nonzeros of its column.
  bool keeps_all_passing = true;   ///< If not, only the wanted number is kept, however they score.
};

/// A bound on the squared product of a column's residual X theta_j with variable k at unit norm:
/// constant + per_level row_level(k).
struct SquaredLevel {
  double constant = 0;
  double per_level = 0;

  [[nodiscard]] double at(double row_level) const { return constant + per_level * row_level; }
};

/// A request in the terms of both states' passes.
class Levels {
 public:
  Levels(const Columns& theta, const FilterRequest& request);

  /// Larger for a variable of less variance, on which a ridge weighs more.
  [[nodiscard]] const std::vector<float>& rows() const { return rows_; }
  [[nodiscard]] float least_row() const { return least_row_; }
  [[nodiscard]] float greatest_row() const { return greatest_row_; }

  /// Above this, a half from column j passes.
  [[nodiscard]] SquaredLevel column(int j) const;

  /// For values that `scale` turns into those products over `norm`, to within `slack`.
  [[nodiscard]] ColumnRequest request(int j, double norm, double scale, double slack) const;

 private:
  const Columns& theta_;
  const FilterRequest& request_;
  std::vector<float> rows_;
  float least_row_ = 0;
  float greatest_row_ = 0;
};

/// What the last pass over each column showed, without S. A column whose residual has barely moved
/// since then needs no new pass.
struct ScanMemory {
  struct Column {
    std::vector<int> rows;  ///< Of the column's nonzeros at that time; empty if nothing is known.
    std::vector<double> values;
    std::vector<int> partners;
    SquaredLevel others;  ///< Bounds the products with all other variables.
  };
  std::vector<Column> columns;
  std::vector<VariableBlock> variables;  ///< As the last pass rounded them.
};

/// Gets a variable and the hits among the halves from its column, strongest first. Calls come from
/// several threads.
using HitVisitor = std::function<void(int, const std::vector<Hit>&)>;

/// `memory` may be null. It must not be shared between data sets.
void filter_pairs(const Columns& theta, const FilterRequest& request, const Context& context,
                  ScanMemory* memory, const HitVisitor& visit);

}  // namespace graphl0::detail
