#include "descent/filter.hpp"

#include <algorithm>
#include <limits>

#include "descent/gram_filter.hpp"
#include "descent/sample_filter.hpp"

namespace graphl0::detail {
namespace {

/// Rounds down, since a lower level only lets more pass.
float safe_factor(double value) { return static_cast<float>(std::min(value, 1e15) * (1 - 1e-5)); }

}  // namespace

Levels::Levels(const Columns& theta, const FilterRequest& request)
    : theta_(theta), request_(request), rows_(theta.covariance().p) {
  const double* variance = theta.covariance().variance;
  for (Index k = 0; k < length(rows_); ++k) rows_[k] = safe_factor(variance[0] / variance[k]);
  least_row_ = *std::min_element(rows_.begin(), rows_.end());
  greatest_row_ = *std::max_element(rows_.begin(), rows_.end());
}

SquaredLevel Levels::column(int j) const {
  // The half is 2 deviation(k) / t times the product, and its curvature is variance(k) / t.
  const double t = theta_.diagonal(j);
  return {request_.levels[j].per_curvature * t / 4,
          request_.levels[j].constant * t * (t / theta_.covariance().variance[0]) / 4};
}

ColumnRequest Levels::request(int j, double norm, double scale, double slack) const {
  const SquaredLevel level = column(j);
  return {{static_cast<float>(scale), static_cast<float>(slack),
           safe_factor(level.constant / square(norm)), safe_factor(level.per_level / square(norm))},
          static_cast<float>(request_.floor),
          request_.keeps_all_passing ? 1 : std::numeric_limits<float>::max(),
          request_.wanted + static_cast<int>(theta_.count(j))};
}

void filter_pairs(const Columns& theta, const FilterRequest& request, const Context& context,
                  ScanMemory* memory, const HitVisitor& visit) {
  if (theta.covariance().gram == nullptr) {
    filter_samples(theta, request, context, memory, visit);
  } else {
    filter_gram(theta, request, context, visit);
  }
}

}  // namespace graphl0::detail
