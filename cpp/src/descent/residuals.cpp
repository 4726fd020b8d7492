#include "descent/residuals.hpp"

#include <algorithm>
#include <array>

namespace graphl0::detail {

double GramResiduals::block_bytes(const Estimate& estimate) {
  std::vector<double> degree(estimate.diagonal.size());
  for (const Entry& entry : estimate.entries) {
    ++degree[entry.pair.i];
    ++degree[entry.pair.j];
  }
  double total = 0;
  for (const double value : degree) total += 8 * value * (value + kLine);
  return total;
}

GramResiduals::GramResiduals(const ActiveSet& active, const Covariance& covariance,
                             double cache_bytes)
    : active_(active),
      covariance_(covariance),
      shift_(active.size()),
      copy_of_(active.slots()),
      scratch_(active.largest_degree() + kLine) {
  Index products = 0;
  double entries = 0;
  for (int i = 0; i < active.size(); ++i) {
    shift_[i] = products - active.begin(i);
    products += stride(i);
    entries += static_cast<double>(active.degree(i) * stride(i));
  }
  product_ = Buffer<double>(products);
  clear();
  copies_ = Buffer<double>(static_cast<Index>(std::min(entries, cache_bytes / 8)));
}

bool GramResiduals::reserve(int i, Index slot) {
  if (copied_.load(std::memory_order_relaxed) + stride(i) > copies_.size()) return false;
  const Index first = copied_.fetch_add(stride(i), std::memory_order_relaxed);
  if (first + stride(i) > copies_.size()) return false;
  copy_of_[slot] = copies_.data() + first;
  return true;
}

void GramResiduals::update_without_copy(int i, Index slot, double step) {
  const Kernels& kernels = *covariance_.kernels;
  double* products = product_.data() + first_product(i);
  if (reserve(i, slot)) {
    fill(i, slot, copy_of_[slot]);
    kernels.axpy(stride(i), step, copy_of_[slot], products);
  } else if (is_full(i)) {
    const double* row = covariance_.gram_row(active_.row(slot));
    kernels.axpy(i, step, row, products);
    kernels.axpy(covariance_.p - 1 - i, step, row + i + 1, products + i);
  } else {
    std::array<double, 16 * kLine> piece;
    for (Index first = 0; first < active_.degree(i); first += length(piece)) {
      const Index count = std::min(length(piece), active_.degree(i) - first);
      covariance_.gather(active_.row(slot), active_.rows(i) + first, count, piece.data());
      kernels.axpy(count, step, piece.data(), products + first);
    }
  }
}

const double* GramResiduals::fetch(int i, Index slot, bool keeps) {
  double* column = keeps && reserve(i, slot) ? copy_of_[slot] : scratch_.data();
  fill(i, slot, column);
  return column;
}

void GramResiduals::fetch_ahead(const std::vector<bool>& is_wanted, const Context& context) {
  // In the order of a sweep, which then reads the copies as one stream.
  for (int i = 0; i < active_.size(); ++i) {
    for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
      if (is_wanted[slot] && reserve(i, slot)) reserve(active_.row(slot), active_.twin(slot));
    }
  }
  for_each_variable(covariance_, context, [&](int i, Pacer& pacer) {
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (copy_of_[slot] == nullptr) continue;
      fill(i, slot, copy_of_[slot]);
      pacer.advance(update_work(i));
    }
  });
}

void GramResiduals::fill(int i, Index slot, double* column) const {
  std::fill_n(column + stride(i) - kLine, kLine, 0.0);
  if (is_full(i)) {
    const double* row = covariance_.gram_row(active_.row(slot));
    std::copy(row + i + 1, row + covariance_.p, std::copy_n(row, i, column));
  } else {
    covariance_.gather(active_.row(slot), active_.rows(i), active_.degree(i), column);
  }
}

void GramResiduals::multiply(int i, const double* x, double* out) {
  const Index degree = active_.degree(i);
  std::fill_n(out, degree, 0.0);
  for (Index k = 0; k < degree; ++k) {
    if (x[k] != 0)
      covariance_.kernels->axpy(degree, x[k], block_column(i, active_.begin(i) + k), out);
  }
}

SampleResiduals::SampleResiduals(const ActiveSet& active, const Covariance& covariance,
                                 double /*cache_bytes*/)
    : active_(active),
      covariance_(covariance),
      fitted_(Index{covariance.n} * covariance.p),
      scratch_(std::max<Index>(covariance.n, active.largest_degree())) {}

void SampleResiduals::multiply(int i, const double* x, double* out) {
  covariance_.combine_samples(active_.rows(i), x, active_.degree(i), scratch_.data());
  for (Index k = 0; k < active_.degree(i); ++k) {
    out[k] = kernels().dot(covariance_.n, covariance_.sample_column(active_.rows(i)[k]),
                           scratch_.data());
  }
}

const double* SampleResiduals::block_column(int i, Index slot) {
  covariance_.gather(active_.row(slot), active_.rows(i), active_.degree(i), scratch_.data());
  return scratch_.data();
}

}  // namespace graphl0::detail
