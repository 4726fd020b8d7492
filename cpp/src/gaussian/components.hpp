#pragma once

#include <vector>

#include "graphl0/result.hpp"
#include "model/estimate.hpp"
#include "runtime/common.hpp"

namespace graphl0::detail {

/// A symmetric matrix on one connected component of its graph.
struct Component {
  std::vector<int> variables;  ///< Their positions in the whole matrix.
  std::vector<Pair> edges;     ///< Between positions in `variables`.
  std::vector<double> values;  ///< The diagonal, and then the edges.

  [[nodiscard]] int size() const { return count_of(variables); }

  /// The two positions in `variables` that values[k] belongs to.
  [[nodiscard]] Pair ends(Index k) const {
    return k < size() ? Pair{static_cast<int>(k), static_cast<int>(k)} : edges[k - size()];
  }
};

/// Reads the upper triangle of a square matrix, whose diagonal must be positive.
std::vector<Component> split_into_components(const SparseMatrix& matrix);

SparseMatrix join(const std::vector<Component>& components, int size);

}  // namespace graphl0::detail
