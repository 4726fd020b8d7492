#pragma once

#include <vector>

#include "bounds/column/search/node.hpp"

namespace graphl0::detail {

/// Active-set Newton steps on a node's relaxation, at its present t. On correlated rows, sweeps
/// find the support long before the values, and the dual needs the values. It only moves the
/// point, so no bound depends on its accuracy.
///
/// Nodes that follow each other share most of their support, so it keeps the inverse of the
/// Hessian from one to the next, and changes it a row at a time.
class ColumnNewton {
 public:
  explicit ColumnNewton(ColumnRows& rows) : rows_(rows), slot_of_(rows.size(), -1) {}

  /// Moves the nonzero rows to their best values; some may reach zero. The swept products must be
  /// fresh, and are not afterwards. Returns false, with nothing moved, if the support is too large.
  bool step(ColumnNode& node);

  /// The curvature along a row when the others adjust, as of the last step. A row that was not
  /// in it gets a typical share of its own.
  [[nodiscard]] double curvature(int row) const {
    const int k = slot_of_[row];
    return k < 0 ? 0.2 * rows_[row].variance : 1 / inverse_[Index{k} * stride_ + k];
  }

 private:
  /// A row of the Hessian Q + diag(ridge), which is in units of 2 / t.
  struct Slot {
    int row = 0;
    double ridge = 0;
    LiveRow* live = nullptr;  ///< Null if the present node does not move it.
    double wanted_ridge = 0;
    double gradient = 0;
    double knee = 0;  ///< Zero unless the row is fractional.
  };

  bool match_support(ColumnNode& node);
  void restart(int size);
  void multiply(double* out);
  void add_outer_product(double factor);
  void append(const Slot& slot);
  void add_ridge(int k, double ridge);
  void remove(int k);
  void follow_direction(double over_t);
  [[nodiscard]] double* inverse(int k) { return &inverse_[Index{k} * stride_]; }

  ColumnRows& rows_;
  std::vector<Slot> slots_;
  std::vector<Slot> entering_;
  std::vector<int> slot_of_;
  std::vector<double> inverse_;
  std::vector<double> direction_;
  std::vector<double> column_;
  std::vector<double> weights_;
  std::vector<const double*> vectors_;
  int stride_ = 0;
  int reach_ = 0;  // Past the last row that has had a slot.
  int updates_ = 0;
};

}  // namespace graphl0::detail
