#pragma once

#include <cstdint>

#include "select/fold_loop.hpp"

namespace graphl0::detail {

/// The fewest and the most edges that a prior allows.
struct EdgeRange {
  std::int64_t fewest = 0;
  std::int64_t most = 0;

  /// Refuses a bad prior.
  static EdgeRange of(const Data& data, const Prior& prior);
};

/// Walks the grid until the criterion has found its best, and fills in the candidates, the best and
/// whether it lies at an end. A grid that is drawn from the data grows downwards while its last
/// point is its best.
void search_grid(const TableStore& table, const SelectConfig& config, Schedule& schedule,
                 Selection& selection);

}  // namespace graphl0::detail
