// The two residual states. With w the off-diagonal part of column i and B the block of S on the
// column's active rows, both give descent the entries of B w while w changes one entry at a time.
#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "model/active_set.hpp"
#include "runtime/buffer.hpp"
#include "runtime/context.hpp"
#include "runtime/prefetch.hpp"

namespace graphl0::detail {

/// Calls work(i, pacer) for every variable. Without S an entry is dear, so the threads share them.
template <class Work>
void for_each_variable(const Covariance& covariance, const Context& context, const Work& work) {
  constexpr int kPerTask = 256;
  context.pool.run_if(covariance.gram == nullptr, divide_up(covariance.p, kPerTask), [&](int task) {
    Pacer pacer(context.monitor);
    for (int i = task * kPerTask; i < std::min(covariance.p, (task + 1) * kPerTask); ++i)
      work(i, pacer);
  });
}

/// Keeps B w itself, so that an update costs the column's degree. A column of B is copied from S
/// when it is first used, while there is room for the copies.
class GramResiduals {
 public:
  GramResiduals(const ActiveSet& active, const Covariance& covariance, double cache_bytes);

  /// For a copy of every column of every block.
  static double block_bytes(const Estimate& estimate);

  [[nodiscard]] double product(int i, Index slot) const { return product_[slot + shift_[i]]; }

  /// These start to load what product() will read, and a little later what update() will.
  void prefetch_product(int i, Index slot) const {
    prefetch(product_.data() + slot + shift_[i]);
    prefetch(static_cast<const void*>(copy_of_.data() + slot));
  }
  void prefetch_update(int i, Index slot) const {
    prefetch(active_.values(i) + (slot - active_.begin(i)));
    prefetch_copy(i, slot);
    prefetch_range(product_.data() + first_product(i), stride(i));
  }
  void prefetch_column(int i) const {
    prefetch_range(product_.data() + first_product(i), stride(i));
    prefetch_range(copy_of_.data() + active_.begin(i), active_.degree(i));
  }
  void prefetch_copy(int i, Index slot) const {
    if (copy_of_[slot] != nullptr) prefetch_range(copy_of_[slot], stride(i));
  }

  /// w'B w
  [[nodiscard]] double explained(int i) const {
    return covariance_.kernels->dot(active_.degree(i), active_.values(i),
                                    product_.data() + first_product(i));
  }

  /// Threads may update different columns at once.
  void update(int i, Index slot, double step) {
    if (copy_of_[slot] == nullptr) {
      update_without_copy(i, slot, step);
    } else {
      covariance_.kernels->axpy(stride(i), step, copy_of_[slot],
                                product_.data() + first_product(i));
    }
  }

  void clear() { std::fill_n(product_.data(), product_.size(), 0.0); }

  void drop_copies() {
    if (copied_.exchange(0) > 0) std::fill(copy_of_.begin(), copy_of_.end(), nullptr);
  }

  /// Copies the columns of B for these pairs at once, on all threads, as far as there is room.
  /// Only the slots above the diagonal are asked.
  void fetch_ahead(const std::vector<bool>& is_wanted, const Context& context);

  /// out = B x, for any x on column i's active rows.
  void multiply(int i, const double* x, double* out);

  /// The column of B for `slot`, valid until the next call of any function here.
  const double* block_column(int i, Index slot) {
    return copy_of_[slot] != nullptr ? copy_of_[slot] : fetch(i, slot, true);
  }

  /// The same, for a column that is unlikely to be needed again. It is kept only if it was dear.
  const double* glance(int i, Index slot) {
    return copy_of_[slot] != nullptr ? copy_of_[slot] : fetch(i, slot, covariance_.gram == nullptr);
  }

  /// The most arithmetic behind one update in column i.
  [[nodiscard]] Index update_work(int i) const {
    return active_.degree(i) * covariance_.entry_work();
  }

 private:
  // Vectors are padded with zeros to whole cache lines, which spares the kernel ragged ends.
  static constexpr Index kLine = 8;

  [[nodiscard]] Index stride(int i) const { return (active_.degree(i) + kLine - 1) & -kLine; }
  [[nodiscard]] Index first_product(int i) const { return active_.begin(i) + shift_[i]; }

  /// Whether a column of B is a row of S, but for one entry.
  [[nodiscard]] bool is_full(int i) const {
    return covariance_.gram != nullptr && active_.degree(i) == covariance_.p - 1;
  }
  const double* fetch(int i, Index slot, bool keeps);
  void update_without_copy(int i, Index slot, double step);
  bool reserve(int i, Index slot);
  void fill(int i, Index slot, double* column) const;

  const ActiveSet& active_;
  const Covariance& covariance_;
  std::vector<Index> shift_;  // From a column's slots to their products.
  Buffer<double> product_;
  std::vector<double*> copy_of_;
  // Filled from the front. Most candidates never move, so most of its pages are never touched.
  Buffer<double> copies_;
  std::atomic<Index> copied_{0};
  Buffer<double> scratch_;
};

/// Keeps X w, as the paper does, so that reading and updating both cost n.
class SampleResiduals {
 public:
  SampleResiduals(const ActiveSet& active, const Covariance& covariance, double cache_bytes);

  [[nodiscard]] double product(int i, Index slot) const {
    return kernels().dot(covariance_.n, covariance_.sample_column(active_.row(slot)), fitted(i));
  }
  void prefetch_column(int /*i*/) const {}
  void prefetch_copy(int /*i*/, Index /*slot*/) const {}
  void prefetch_product(int /*i*/, Index /*slot*/) const {}
  void prefetch_update(int /*i*/, Index /*slot*/) const {}
  [[nodiscard]] double explained(int i) const {
    return kernels().dot(covariance_.n, fitted(i), fitted(i));
  }
  void update(int i, Index slot, double step) {
    kernels().axpy(covariance_.n, step, covariance_.sample_column(active_.row(slot)),
                   fitted_.data() + Index{i} * covariance_.n);
  }
  void clear() { std::fill_n(fitted_.data(), fitted_.size(), 0.0); }
  void multiply(int i, const double* x, double* out);
  const double* block_column(int i, Index slot);
  const double* glance(int i, Index slot) { return block_column(i, slot); }
  [[nodiscard]] Index update_work(int /*i*/) const { return covariance_.n; }

 private:
  [[nodiscard]] const Kernels& kernels() const { return *covariance_.kernels; }
  [[nodiscard]] const double* fitted(int i) const {
    return fitted_.data() + Index{i} * covariance_.n;
  }

  const ActiveSet& active_;
  const Covariance& covariance_;
  Buffer<double> fitted_;
  std::vector<double> scratch_;
};

}  // namespace graphl0::detail
