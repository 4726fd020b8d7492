// Rank-normalised split R-hat and bulk effective draws, as Vehtari, Gelman, Simpson, Carpenter and
// Buerkner (2021) define them.
#pragma once

#include "graphl0/posterior.hpp"
#include "posterior/chains.hpp"

namespace graphl0::detail {

/// `draws` has a column for each chain.
Mixing mixing_of(Eigen::MatrixXd draws);

/// Of the sweeps that every chain has made in this stage.
Convergence convergence_of(const Stage& stage);

/// Whether the figures give no cause for doubt. Too few draws for any figure give none.
bool has_mixed(const Convergence& convergence);

}  // namespace graphl0::detail
