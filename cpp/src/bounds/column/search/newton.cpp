#include "bounds/column/search/newton.hpp"

#include <algorithm>
#include <cmath>

namespace graphl0::detail {
namespace {

constexpr int kLargestSupport = 192;
constexpr int kUpdatesPerInverse = 1000;  // Each adds its rounding error.
constexpr double kDamping = 1e-7;         // Of Q's diagonal, since Q may be singular.

}  // namespace

/// out = inverse weights_
void ColumnNewton::multiply(double* out) {
  const int size = count_of(slots_);
  rows_.covariance().kernels->combine(ColumnRows::padded(size), size, weights_.data(),
                                      vectors_.data(), out);
  rows_.add_work(Index{size} * size + 100);
}

/// inverse += factor column_ column_'
void ColumnNewton::add_outer_product(double factor) {
  const int size = count_of(slots_);
  const int padded = ColumnRows::padded(size);
  std::fill(column_.begin() + size, column_.begin() + padded, 0.0);
  for (int k = 0; k < size; ++k)
    rows_.covariance().kernels->axpy(padded, factor * column_[k], column_.data(), inverse(k));
  rows_.add_work(Index{size} * (size + 20));
  ++updates_;
}

void ColumnNewton::append(const Slot& slot) {
  const int size = count_of(slots_);
  const double* entries = rows_.prefix(slot.row, reach_);
  for (int k = 0; k < size; ++k) weights_[k] = entries[slots_[k].row];
  multiply(column_.data());
  const double damping = kDamping * rows_[slot.row].variance;
  double pivot = rows_[slot.row].variance + slot.ridge;
  for (int k = 0; k < size; ++k) {
    pivot -= weights_[k] * column_[k];
    inverse(k)[size] = 0;
  }
  std::fill_n(inverse(size), stride_, 0.0);
  column_[size] = -1;
  slot_of_[slot.row] = size;
  slots_.push_back(slot);
  add_outer_product(1 / (std::max(pivot, 0.0) + damping));
}

/// By Sherman and Morrison's formula, for the direction too. An infinite ridge holds the row still.
void ColumnNewton::add_ridge(int k, double ridge) {
  const int size = count_of(slots_);
  std::copy_n(inverse(k), size, column_.begin());
  const double factor = -1 / (1 / ridge + column_[k]);
  const double shift = factor * direction_[k];
  for (int l = 0; l < size; ++l) direction_[l] += shift * column_[l];
  add_outer_product(factor);
  slots_[k].ridge += ridge;
}

void ColumnNewton::remove(int k) {
  add_ridge(k, kInfinity);
  const int last = count_of(slots_) - 1;
  slot_of_[slots_[last].row] = k;
  slot_of_[slots_[k].row] = -1;
  slots_[k] = slots_[last];
  slots_.pop_back();
  direction_[k] = direction_[last];
  if (k < last) std::copy_n(inverse(last), last + 1, inverse(k));
  for (int l = 0; l < last; ++l) inverse(l)[k] = inverse(l)[last];
}

bool ColumnNewton::match_support(ColumnNode& node) {
  const double over_t = node.over_t;
  for (Slot& slot : slots_) slot.live = nullptr;
  entering_.clear();
  int kept = 0;
  for (LiveRow& live : node.live) {
    if (live.row >= node.swept) break;
    if (live.value == 0) continue;
    const ColumnRow& row = rows_[live.row];
    const Perspective price{rows_.price(row, over_t)};
    if (std::abs(live.value) >= price.limit) continue;
    const double knee = live.is_one ? 0 : price.knee();
    const bool is_fractional = std::abs(live.value) < knee;
    const double ridge = is_fractional ? 0 : price.ridge / over_t;
    const double penalty = is_fractional
                               ? std::copysign(price.cost / knee + price.ridge * knee, live.value)
                               : 2 * price.ridge * live.value;
    const double gradient =
        node.products[live.row] + (row.coupling + (row.mu + penalty) / 2) / over_t;
    Slot slot{live.row, ridge, &live, ridge, gradient, is_fractional ? knee : 0};
    reach_ = std::max(reach_, ColumnRows::padded(live.row + 1));
    if (slot_of_[live.row] < 0) {
      entering_.push_back(slot);
      continue;
    }
    Slot& old = slots_[slot_of_[live.row]];
    slot.ridge = old.ridge;
    old = slot;
    ++kept;
  }
  const int size = kept + count_of(entering_);
  if (size > kLargestSupport || size == 0) return false;
  if (size > stride_ || updates_ > kUpdatesPerInverse || count_of(slots_) > 2 * kept) restart(size);
  for (int k = count_of(slots_) - 1; k >= 0; --k) {
    if (slots_[k].live == nullptr) remove(k);
  }
  for (int k = 0; k < count_of(slots_); ++k) {
    // A ridge follows t, and one that is a little stale does no harm.
    const double change = slots_[k].wanted_ridge - slots_[k].ridge;
    if (std::abs(change) * inverse(k)[k] <= 0.03) continue;
    if (change > 0) {
      add_ridge(k, change);
      continue;
    }
    // Less ridge may leave the Hessian singular, which only append() allows for.
    entering_.push_back(slots_[k]);
    entering_.back().ridge = slots_[k].wanted_ridge;
    remove(k--);
  }
  for (const Slot& slot : entering_) append(slot);
  return true;
}

void ColumnNewton::restart(int size) {
  for (Slot& slot : slots_) {
    slot_of_[slot.row] = -1;
    slot.ridge = slot.wanted_ridge;
    if (slot.live != nullptr) entering_.push_back(slot);
  }
  slots_.clear();
  updates_ = 0;
  stride_ = std::max(stride_, ColumnRows::padded(size + size / 2));
  inverse_.assign(Index{stride_} * stride_, 0.0);
  for (auto* vector : {&direction_, &column_, &weights_}) vector->assign(stride_, 0.0);
  vectors_.resize(stride_);
  for (int k = 0; k < stride_; ++k) vectors_[k] = inverse(k);
}

/// Goes as far as the next row that reaches zero, its knee or its limit, and then turns.
void ColumnNewton::follow_direction(double over_t) {
  for (;;) {
    double length = 1;
    double end = 0;
    int blocking = -1;
    for (int k = 0; k < count_of(slots_); ++k) {
      const double value = slots_[k].live->value;
      const double step = direction_[k];
      if (!std::isfinite(step)) {
        updates_ = kUpdatesPerInverse + 1;
        return;
      }
      const double knee = slots_[k].knee;
      const double stop =
          knee > 0 && value * step < 0 ? 0 : std::copysign(knee > 0 ? knee : rows_.limit(), step);
      if (std::abs(stop - value) >= length * std::abs(step)) continue;
      length = std::abs((stop - value) / step);
      end = stop;
      blocking = k;
    }
    for (int k = 0; k < count_of(slots_); ++k) {
      slots_[k].live->value += length * direction_[k];
      direction_[k] *= 1 - length;
    }
    rows_.add_work(10 * count_of(slots_));
    if (blocking < 0) return;
    Slot& slot = slots_[blocking];
    slot.live->value = end;
    slot.knee = 0;
    if (end == 0 || std::abs(end) >= rows_.limit()) {
      remove(blocking);
    } else {
      add_ridge(blocking, rows_.price(rows_[slot.row], over_t).ridge / over_t);
    }
  }
}

bool ColumnNewton::step(ColumnNode& node) {
  if (!match_support(node)) return false;
  for (int k = 0; k < count_of(slots_); ++k) weights_[k] = -slots_[k].gradient;
  multiply(direction_.data());
  rows_.add_work(60 * count_of(slots_));
  follow_direction(node.over_t);
  return true;
}

}  // namespace graphl0::detail
