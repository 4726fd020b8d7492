#pragma once

#include "data/data_store.hpp"
#include "graphl0/refit.hpp"

namespace graphl0::detail {

/// The refit's share of the solver's ridge. One half would shrink edges as much as the solver
/// does, which is more than predicts best; some ridge makes the optimum exist for any n.
inline constexpr double kRefitRidgeShare = 0.2;

struct Refit {
  Model model;
  double loss = 0;  ///< -log det + tr(S precision), in the data's units, unless a limit was met.
};

/// A stop ends it with a valid model, whose status gives the reason.
Refit refit(const DataStore& data, const Result& result, bool maximizes_likelihood,
            const Context& context);

}  // namespace graphl0::detail
