// The calls that need no tuning: Python's GraphL0Bayes() and GraphL0Groups(), with their defaults.
#pragma once

#include <vector>

#include "graphl0/groups.hpp"
#include "graphl0/select.hpp"

namespace graphl0 {

/// A graph, its proof, and how sure each edge is. NaN marks a missing value.
Selection learn(MatrixView samples, const Callback& callback = {});

/// The same for 2 to 20 groups, each with its own rows of the same variables.
GroupsSelection learn_groups(const std::vector<MatrixView>& groups, const Callback& callback = {});

/// What those pass to select and select_jointly, as a start for options of your own.
TableOptions learning_options();
SelectConfig learning_config();
GroupsConfig learning_config(int n_groups, int n_variables);

}  // namespace graphl0
