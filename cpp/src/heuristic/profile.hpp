// The objective with the diagonal profiled out, that is, always at its best for the other entries.
//
// With q = w'B w and r = sqrt(1 + 4 v q), a column's best diagonal entry is t = (1 + r) / (2 v),
// and its loss there is  r - log t + 2 s'w. Between near-duplicates an edge and its two diagonal
// entries can only move together, so an edge judged with the diagonal held seems far stiffer than
// it is.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "descent/descent.hpp"

namespace graphl0::detail {

/// A second-order model of the profiled loss and the ridge, in a step from a pair's value.
struct Tangent {
  double gradient = 0;
  double curvature = 0;  ///< Half the second derivative.

  [[nodiscard]] double change(double step) const { return (curvature * step + gradient) * step; }
  [[nodiscard]] double best_step() const { return -gradient / (2 * curvature); }
  [[nodiscard]] double gain() const { return square(gradient) / (4 * curvature); }
  [[nodiscard]] bool gains_over(double level) const {
    return square(gradient) > 4 * curvature * level;
  }
};

/// The profiled loss and the ridge as a function of one pair's value. It is convex.
struct PairCurve {
  struct End {
    double variance;
    double root;     // r
    double product;  // The pair's entry of B w.
  };

  std::array<End, 2> ends;
  double coupling;
  double value;
  Price price;

  /// The exact change on moving to x, without the pair's cost. It is infinite where a column is so
  /// nearly singular that rounding could pass for a gain, and such columns are left to descent.
  [[nodiscard]] double change(double x) const {
    constexpr double kLargestRoot = 1e6;
    const double first = root_at(0, x);
    const double second = root_at(1, x);
    if (!(first + second + ends[0].root + ends[1].root < kLargestRoot)) return kInfinity;
    const double growth = (1 + first) * (1 + second) / ((1 + ends[0].root) * (1 + ends[1].root));
    return (first - ends[0].root) + (second - ends[1].root) - std::log(growth) +
           (4 * coupling + price.ridge * (x + value)) * (x - value);
  }

  /// The minimiser within the limit, to about `accuracy` in the objective, by Newton's method
  /// from the present value and its `tangent`. Steps that overshoot give way to bisection.
  [[nodiscard]] double minimizer(Tangent tangent, double accuracy) const {
    // Between near-copies a step only doubles the value, so it may stop short. Any x is feasible.
    constexpr int kMostSteps = 14;
    double low = -kInfinity;
    double high = kInfinity;
    double x = value;
    for (int k = 0; k < kMostSteps; ++k) {
      (tangent.gradient > 0 ? high : low) = x;
      const double next = x + tangent.best_step();
      x = low <= next && next <= high ? next : (low + high) / 2;
      if (!tangent.gains_over(accuracy)) break;
      tangent = tangent_at(x);
    }
    return std::clamp(x, -price.limit, price.limit);
  }

  [[nodiscard]] double root_at(int k, double x) const {
    const double step = x - value;
    const double added = (2 * ends[k].product + ends[1 - k].variance * step) * step;
    return std::sqrt(std::max(square(ends[k].root) + 4 * ends[k].variance * added, 1.0));
  }

  [[nodiscard]] Tangent tangent_at(double x) const {
    Tangent tangent{4 * coupling + 2 * price.ridge * x, price.ridge};
    for (const int k : {0, 1}) {
      const double root = root_at(k, x);
      const double over_t = 2 * ends[k].variance / (1 + root);
      const double half = (ends[k].product + ends[1 - k].variance * (x - value)) * over_t;
      tangent.gradient += 2 * half;
      tangent.curvature += ends[1 - k].variance * over_t - 2 * square(half) / root;
    }
    return tangent;
  }
};

/// Moves a descent's pairs with the diagonal profiled out, and can take the moves back. Nothing
/// else may move the descent while it is in use.
template <class Residuals>
class Profile {
 public:
  explicit Profile(Descent<Residuals>& descent)
      : descent_(descent),
        active_(descent.active()),
        variance_(descent.problem().covariance.variance),
        root_(active_.size()),
        softness_(active_.size()) {
    for (int i = 0; i < active_.size(); ++i) {
      const double explained = std::max(descent.residuals().explained(i), 0.0);
      set_root(i, std::sqrt(1 + 4 * variance_[i] * explained));
    }
  }

  /// As curve(i, slot).tangent_at() its present value, without the roots and divisions.
  [[nodiscard]] Tangent tangent(int i, Index slot) const {
    return tangent(i, slot, descent_.residuals().product(i, slot), active_.inverse_diagonal(i),
                   softness_[i]);
  }

  /// Whether `test` holds for the tangent of one of the `others` in column i, as it would be if the
  /// edge at `slot` had left. That is far cheaper than a move and its undoing.
  template <class Test>
  [[nodiscard]] bool any_after_removal(int i, Index slot, const std::vector<Index>& others,
                                       const Test& test) {
    const double root = curve(i, slot).root_at(0, 0);
    const double over_i = 2 * variance_[i] / (1 + root);
    const double* block = descent_.residuals().block_column(i, slot);
    const double softness = 2 / root;
    return std::any_of(others.begin(), others.end(), [&](Index other) {
      const double product = descent_.residuals().product(i, other) -
                             active_.value(slot) * block[other - active_.begin(i)];
      return test(other, tangent(i, other, product, over_i, softness));
    });
  }

  [[nodiscard]] PairCurve curve(int i, Index slot) const {
    const int j = active_.row(slot);
    return {{end(i, slot), end(j, active_.twin(slot))},
            descent_.coupling(slot),
            active_.value(slot),
            descent_.price(slot)};
  }

  void move(int i, Index slot, double value) {
    const PairCurve old = curve(i, slot);
    journal_.push_back({i, slot, old.value, {old.ends[0].root, old.ends[1].root}});
    apply({i, slot, value, {old.root_at(0, value), old.root_at(1, value)}});
  }

  /// Makes the moves so far final.
  void commit() { journal_.clear(); }

  /// Takes back the moves since the last commit.
  void roll_back() {
    for (; !journal_.empty(); journal_.pop_back()) apply(journal_.back());
  }

 private:
  struct Setting {
    int column;
    Index slot;
    double value;
    std::array<double, 2> roots;
  };

  /// With column i's part given.
  [[nodiscard]] Tangent tangent(int i, Index slot, double product, double over_i,
                                double softness) const {
    const int j = active_.row(slot);
    const double over_j = active_.inverse_diagonal(j);
    const double own = product * over_i;
    const double other = descent_.residuals().product(j, active_.twin(slot)) * over_j;
    const double ridge = descent_.problem().l2;
    return {2 * (2 * descent_.coupling(slot) + own + other + ridge * active_.value(slot)),
            variance_[j] * over_i + variance_[i] * over_j + ridge - softness * square(own) -
                softness_[j] * square(other)};
  }

  [[nodiscard]] PairCurve::End end(int i, Index slot) const {
    return {variance_[i], root_[i], descent_.residuals().product(i, slot)};
  }

  void apply(const Setting& setting) {
    descent_.move(setting.column, setting.slot, setting.value);
    set_root(setting.column, setting.roots[0]);
    set_root(active_.row(setting.slot), setting.roots[1]);
  }

  void set_root(int i, double root) {
    root_[i] = root;
    softness_[i] = 2 / root;
    descent_.move_diagonal(i, (1 + root) / (2 * variance_[i]));
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  const double* variance_;
  std::vector<double> root_;
  std::vector<double> softness_;  // 2 / r, by which a free diagonal entry lowers a curvature.
  std::vector<Setting> journal_;
};

}  // namespace graphl0::detail
