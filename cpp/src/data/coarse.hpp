#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "model/covariance.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

/// S as 16-bit correlations. A product with long rows waits for memory, so from these it takes a
/// quarter of the time, and that is enough to see that most entries are far from mattering.
class CoarseCovariance {
 public:
  static constexpr int kLevels = 32767;

  /// It needs the Gram state. A correlation of 1 is stored as `levels`.
  CoarseCovariance(const Covariance& covariance, const Context& context, int levels = kLevels);

  /// No value where rows are short enough to stay in the cache, or memory is scarce.
  static std::optional<CoarseCovariance> where_it_pays(const Covariance& covariance,
                                                       const Context& context);

  /// out = about S x, for the x that has `values` at `variables`.
  void multiply(const std::vector<int>& variables, const std::vector<double>& values,
                double* out) const;

  /// As Covariance::rounding, but for multiply().
  [[nodiscard]] double rounding(Index terms) const;

  [[nodiscard]] double bytes() const { return 2 * static_cast<double>(entries_.size()); }

 private:
  const Covariance* covariance_;
  double levels_;
  Buffer<std::int16_t> entries_;
  double largest_error_ = 0;  // Of a stored correlation.
};

}  // namespace graphl0::detail
