// The two residual states. With w the off-diagonal part of column i and B the block of S on the
// column's active rows, both give descent the entries of B w while w changes one entry at a time.
#pragma once

#include <cstdint>
#include <vector>

#include "model/active_set.hpp"
#include "runtime/buffer.hpp"

namespace graphl0::detail {

/// Keeps B w itself, so that an update costs the column's degree. A column of B is copied from S
/// when it is first used, if there is room for the copies.
class GramResiduals {
 public:
  GramResiduals(const ActiveSet& active, const Covariance& covariance, double cache_bytes);

  static double block_bytes(const Estimate& estimate);

  [[nodiscard]] double product(int /*i*/, Index slot) const { return product_[slot]; }

  /// w'B w
  [[nodiscard]] double explained(int i) const {
    return covariance_.kernels->dot(active_.degree(i), active_.values(i),
                                    product_.data() + active_.begin(i));
  }

  void update(int i, Index slot, double step) {
    // The padding adds zeros to the next column, and spares the kernel its ragged end.
    covariance_.kernels->axpy(stride(i), step, block_column(i, slot),
                              product_.data() + active_.begin(i));
  }

  /// Recomputes column i, which clears the rounding that updates have gathered.
  void refresh(int i) { multiply(i, active_.values(i), product_.data() + active_.begin(i)); }

  /// out = B x, for any x on column i's active rows.
  void multiply(int i, const double* x, double* out);

  /// The column of B for `slot`, valid until the next call of any function here.
  const double* block_column(int i, Index slot) {
    if (is_cached_[slot] == 0) return fetch(i, slot);
    return blocks_.data() + block_start_[i] + (slot - active_.begin(i)) * stride(i);
  }

  /// The most arithmetic behind one update in column i.
  [[nodiscard]] Index update_work(int i) const {
    return active_.degree(i) * covariance_.entry_work();
  }

 private:
  static constexpr Index kPadding = 8;

  [[nodiscard]] Index stride(int i) const { return (active_.degree(i) + kPadding - 1) & -kPadding; }
  const double* fetch(int i, Index slot);

  const ActiveSet& active_;
  const Covariance& covariance_;
  std::vector<double> product_;
  std::vector<Index> block_start_;
  std::vector<std::uint8_t> is_cached_;
  std::vector<double> scratch_;
  Buffer<double> blocks_;
};

/// Keeps X w, as the paper does, so that reading and updating both cost n.
class SampleResiduals {
 public:
  SampleResiduals(const ActiveSet& active, const Covariance& covariance, double cache_bytes);

  [[nodiscard]] double product(int i, Index slot) const {
    return kernels().dot(covariance_.n, covariance_.sample_column(active_.row(slot)), fitted(i));
  }
  [[nodiscard]] double explained(int i) const {
    return kernels().dot(covariance_.n, fitted(i), fitted(i));
  }
  void update(int i, Index slot, double step) {
    kernels().axpy(covariance_.n, step, covariance_.sample_column(active_.row(slot)),
                   fitted_.data() + Index{i} * covariance_.n);
  }
  void refresh(int i) { combine(i, active_.values(i), fitted_.data() + Index{i} * covariance_.n); }
  void multiply(int i, const double* x, double* out);
  const double* block_column(int i, Index slot);
  [[nodiscard]] Index update_work(int /*i*/) const { return covariance_.n; }

 private:
  [[nodiscard]] const Kernels& kernels() const { return *covariance_.kernels; }
  [[nodiscard]] const double* fitted(int i) const {
    return fitted_.data() + Index{i} * covariance_.n;
  }
  void combine(int i, const double* x, double* out) const {
    covariance_.combine_samples(active_.rows(i), x, active_.degree(i), out);
  }

  const ActiveSet& active_;
  const Covariance& covariance_;
  Buffer<double> fitted_;
  std::vector<double> scratch_;
};

}  // namespace graphl0::detail
