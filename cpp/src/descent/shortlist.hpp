#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/common.hpp"

namespace graphl0::detail {

struct Hit {
  float score = 0;  ///< The squared half over its level; above 1 whenever the exact half passes.
  int partner = 0;
};

/// What a scan wants of one column.
struct ColumnRequest {
  ColumnTest test;
  float floor = 1;          ///< Hits that score no more are not wanted.
  float highest_floor = 1;  ///< Hits that score this much are all wanted.
  int wanted = 0;           ///< Of the hits between the two, only enough to make up this number.
};

/// The hits of one column. With hits to spare it raises its floor, so that few rows reach it.
/// The outcome does not depend on the order of the rows, or on how they were split among lists.
class Shortlist {
 public:
  explicit Shortlist(const ColumnRequest& request)
      : request_(request), floor_(request.floor), keys_(request.wanted) {}

  /// Tests the `values` of the rows from `first` on, at most kStripRows of them.
  void add(int first, int count, const float* values, const RowFactors& rows,
           const Kernels& kernels);

  /// Tests one row, whose own scale is already in its `value`.
  void offer(int row, float value, float row_slack, float row_level);

  /// No smaller value is wanted of a row without slack, whose level is at least `row_level`.
  [[nodiscard]] float least_value(float row_level) const;

  /// Takes the hits of another list for the same request.
  void merge(const std::vector<Hit>& hits);

  /// Whether it holds over so many `times` the wanted number.
  [[nodiscard]] bool exceeds(Index times) const { return length(keys_) > times * request_.wanted; }

  /// Strongest first.
  [[nodiscard]] std::vector<Hit> finish();

  /// After finish(), no row that was left out scores more than this.
  [[nodiscard]] float floor() const { return floor_; }

 private:
  void insert(const Hit& hit);

  ColumnRequest request_;
  float floor_;
  // Of the wanted number of hits, strongest first and zero for none, and then of any others.
  std::vector<double> keys_;
};

}  // namespace graphl0::detail
