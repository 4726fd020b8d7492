// Counts and shares whose row totals mean nothing. No value may be negative.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "runtime/context.hpp"

namespace graphl0::detail {

/// The columns that are no part of the whole, such as a pH beside counts of taxa: those that are
/// not whole numbers where most are, and those that plainly do not grow with their rows' totals.
std::vector<int> measured_columns(const Eigen::MatrixXd& values);

/// Whether all are whole numbers, or missing.
bool are_whole(const Eigen::Ref<const Eigen::MatrixXd>& values);

/// The columns up to `count` that are not among these rising ones.
std::vector<int> other_columns(const std::vector<int>& columns, Index count);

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
