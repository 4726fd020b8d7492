// The float32 pass of a scan: it looks at every pair, and names the few that deserve an exact look.
//
// A pair's gradient has one half from each of its columns, and it can enter only if one half passes
// its EntryLevel. The pass tests halves, with slack for its own rounding, so it misses none.
#pragma once

#include <functional>
#include <vector>

#include "model/columns.hpp"
#include "model/penalties.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

struct Hit {
  float score = 0;  ///< The squared half over its level; above 1 whenever the exact half passes.
  int partner = 0;
};

struct FilterRequest {
  std::vector<EntryLevel> levels;  ///< For the halves from each column.
  double floor = 1;                ///< Hits that score less are not wanted.
  int wanted = 0;                  ///< For each variable, beyond the nonzeros of its column.
  bool keeps_all_passing = true;   ///< If not, only the wanted number is kept, however they score.
};

/// Gets a variable and its hits, strongest first. Calls come from several threads. The hits of a
/// variable are the halves from its partners' columns, with S or without.
using HitVisitor = std::function<void(int, const std::vector<Hit>&)>;

void filter_pairs(const Covariance& covariance, const Columns& theta, const FilterRequest& request,
                  const Context& context, const HitVisitor& visit);

}  // namespace graphl0::detail
