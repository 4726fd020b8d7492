#pragma once

#include <functional>

#include "graphl0/result.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// The unpenalised pseudo-likelihood loss on centred rows, given by columns. NaN marks a missing
/// value. Each second moment then comes from the rows that have both variables, or from
/// `unobserved_moment` if there is none.
double held_out_loss(const SparseMatrix& precision, const Eigen::MatrixXd& deviations,
                     const std::function<double(int, int)>& unobserved_moment,
                     const Kernels& kernels);

}  // namespace graphl0::detail
