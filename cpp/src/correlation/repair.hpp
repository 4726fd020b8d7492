// Finding and mending what is wrong with correlations. Each writes what it found to `report`.
#pragma once

#include <cstdint>

#include "graphl0/select.hpp"
#include "model/covariance.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// Shrinks, in proportion, the correlations that have under half of the mean number of rows. The
/// solver has one n for all pairs, and would take their noise for strong edges. Returns that mean.
/// A pair with too few rows for any correlation gets zero, and is reported as unobserved.
std::int64_t shrink_rare_pairs(Buffer<double>& correlation, int p, const Buffer<int>& overlaps,
                               TableReport& report);

/// Gives each of the report's unobserved pairs the correlation that the other columns imply if the
/// pair is no edge. A zero there would take false edges to explain.
void fill_unobserved(Buffer<double>& correlation, int p, const TableReport& report,
                     std::int64_t n_samples, const Context& context);

/// Raises the lowest eigenvalues of an indefinite matrix, and restores its unit diagonal.
void repair(Buffer<double>& correlation, int p, TableReport& report, const Context& context);

/// From samples, this takes no pass over all pairs.
void find_copies(const Covariance& covariance, TableReport& report, const Context& context);

/// A correlation matrix as the solver's S. `ones` has an entry for each variable.
inline Covariance view_of(const Buffer<double>& correlation, const std::vector<double>& ones,
                          const Context& context) {
  return {count_of(ones), 0,           correlation.data(), nullptr,
          ones.data(),    ones.data(), &context.kernels};
}

}  // namespace graphl0::detail
