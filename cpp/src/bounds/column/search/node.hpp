#pragma once

#include <vector>

#include "bounds/column/search/rows.hpp"

namespace graphl0::detail {

/// A row that a node has not fixed to zero.
struct LiveRow {
  int row = 0;
  bool is_one = false;  ///< Whether z is fixed to 1.
  double value = 0;
};

/// A part of one column's problem, and the point that descent has reached in its relaxation.
struct ColumnNode {
  std::vector<LiveRow> live;  ///< By rising row.
  double over_t = 0;          ///< 1 / t
  double least_over_t = 0;
  double most_over_t = 0;
  double bound = -kInfinity;
  double last_room = kInfinity;  ///< Between its bound and the target, when it last fixed rows.

  /// Q w. Between refreshes, only the first `swept` of them are kept up.
  std::vector<double> products;
  int swept = 0;

  /// After a refresh, the products from `first_coarse` on have this error, in the terms of
  /// Covariance::rounding. No row that has a value is among them.
  double coarse_rounding = 0;
  int first_coarse = 0;

  /// Between visits, the free rows at zero move here from `live`, at a quarter of the size.
  std::vector<int> resting;

  [[nodiscard]] int end() const {
    return live.empty() ? 0 : ColumnRows::padded(live.back().row + 1);
  }

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.live, self.over_t, self.least_over_t, self.most_over_t, self.bound, self.last_room,
         self.products, self.swept, self.resting);
  }
};

/// What one sweep saw.
struct ColumnSweep {
  double value = 0;   ///< Of the relaxation.
  double motion = 0;  ///< The duality gap that is left is about proportional to this.
};

/// Descent on a node's relaxation, in which each free row pays psi.
class ColumnDescent {
 public:
  explicit ColumnDescent(ColumnRows& rows) : rows_(rows) {}

  /// Recomputes the node's products: all of them, or only those that sweeps read.
  void refresh(ColumnNode& node);
  void refresh_swept(ColumnNode& node);

  /// Sets one entry, and keeps the swept products up.
  void move(ColumnNode& node, LiveRow& live, double value);

  /// Over the swept rows, then the ray through the point, and then t.
  ColumnSweep sweep(ColumnNode& node);

  /// The relaxed z of a row.
  [[nodiscard]] double indicator(const ColumnNode& node, const LiveRow& live) const {
    return live.is_one
               ? 1
               : Perspective{rows_.price(rows_[live.row], node.over_t)}.indicator(live.value);
  }

 private:
  void collect_support(ColumnNode& node);

  ColumnRows& rows_;
  std::vector<int> support_;
  std::vector<double> values_;
};

}  // namespace graphl0::detail
