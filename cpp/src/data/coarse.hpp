#pragma once

#include <cstdint>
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

  /// For a column's search: null where rows are short enough to stay in the cache.
  static const CoarseCovariance* where_it_pays(const Covariance& covariance) {
    constexpr int kLongRow = 768;
    return covariance.p >= kLongRow ? covariance.coarse : nullptr;
  }

  /// For the x that has `values` at `variables`, (S x)(k) is about out[k] deviation(k) times the
  /// unit that this returns.
  double shares(const int* variables, const double* values, Index count, float* out) const;

  /// out = about S x, for the x that has `values` at `variables`.
  void multiply(const std::vector<int>& variables, const std::vector<double>& values,
                double* out) const;

  /// As Covariance::rounding, but for multiply().
  [[nodiscard]] double rounding(Index terms) const;

  /// Copies a strip (see kernels.hpp) of these variables' rows, from entry `first` on.
  void copy_strip(const std::vector<int>& variables, int first, std::int16_t* strip) const;

  /// For shares whose sizes add up to at most 1, a strip's sum times strip_unit() is the sum of
  /// the shares times the correlations, to within strip_rounding().
  static std::int16_t strip_weight(double share) {
    return static_cast<std::int16_t>(rounded(share * kLevels));
  }
  [[nodiscard]] double strip_unit() const { return 65536 / (kLevels * levels_); }
  [[nodiscard]] double strip_rounding(Index terms) const;

 private:
  /// The shift makes it positive, so that the cast rounds down.
  static int rounded(double x) { return static_cast<int>(x + (kLevels + 1.5)) - (kLevels + 1); }

  const Covariance* covariance_;
  double levels_;
  Buffer<std::int16_t> entries_;
  double largest_error_ = 0;  // Of a stored correlation.
};

}  // namespace graphl0::detail
