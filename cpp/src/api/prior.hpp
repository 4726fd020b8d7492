#pragma once

#include "data/data_store.hpp"
#include "graphl0/penalty.hpp"
#include "model/pair_rules.hpp"

namespace graphl0::detail {

/// Checks a prior against the data. The rules refer to the prior's weights, which must outlive
/// them.
PairRules rules_from(const Prior& prior, const DataStore& data);

}  // namespace graphl0::detail
