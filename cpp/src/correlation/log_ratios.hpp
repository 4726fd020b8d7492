// Counts and shares whose row totals mean nothing. No value may be negative.
#pragma once

#include <Eigen/Core>

#include "runtime/context.hpp"

namespace graphl0::detail {

/// Replaces each row by its logarithms less their mean. A zero counts as half of the row's least
/// positive value, and a row of zeros gives zeros.
void to_log_ratios(Eigen::MatrixXd& values);

/// The same, but noisy columns weigh less in a row's mean. Counts are taken to be Poisson about
/// log-normal abundances, and give posterior means: a zero says little in a shallow sample.
///
/// With its depth, a row loses the mean of its log abundances, which would tie every column to all
/// the others. Returns each column's loading on that lost variable, as for uncorrelated columns.
Eigen::VectorXd to_log_abundances(Eigen::MatrixXd& values, const Context& context);

/// The factor on those loadings that makes the median covariance zero, as most are in a sparse
/// model.
double lost_scale(const Eigen::MatrixXd& logs, const Eigen::VectorXd& loadings);

}  // namespace graphl0::detail
