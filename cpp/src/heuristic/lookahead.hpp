#pragma once

#include <algorithm>
#include <vector>

#include "descent/descent.hpp"

namespace graphl0::detail {

/// Foretells what a column's other entries would win back after one of them jumps. It works on a
/// compact copy of the column and ignores the limit on values, so it is cheap but only a guide.
template <class Residuals>
class Lookahead {
 public:
  explicit Lookahead(Descent<Residuals>& descent)
      : descent_(descent),
        active_(descent.active()),
        terms_(active_.slots()),
        is_copied_(active_.size()),
        values_(active_.largest_degree()),
        shifts_(values_.size()) {}

  /// Makes the next lookahead copy the column afresh.
  void forget(int i) { is_copied_[i] = 0; }
  void forget_all() { std::fill(is_copied_.begin(), is_copied_.end(), 0); }

  /// If each entry moved alone.
  double first_recovery(int i, Index slot, double step) {
    const Term* terms = column(i);
    const Index own = slot - active_.begin(i);
    const double* block = descent_.residuals().glance(i, slot);
    const double* values = active_.values(i);
    const double shift = 2 * step * active_.inverse_diagonal(i);
    const auto gain = [&](Index k) { return terms[k].gain(values[k], shift * block[k]); };
    double recovery = diagonal_recovery(i, more_explained(i, slot, step, 0)) - gain(own);
    for (Index k = 0; k < active_.degree(i); ++k) recovery += gain(k);
    return recovery;
  }

  /// After a few passes of descent over the column, which stop once they gain less than `enough`.
  double full_recovery(int i, Index slot, double step, double enough) {
    constexpr int kMostPasses = 4;
    const Term* terms = column(i);
    const Index degree = active_.degree(i);
    const Index own = slot - active_.begin(i);
    std::copy_n(active_.values(i), degree, values_.data());
    std::fill_n(shifts_.data(), degree, 0.0);
    double explained = 0;
    const auto move = [&](Index k, double change) {
      const double kept = shifts_[k];
      const double moved = values_[k] - active_.values(i)[k];
      const double product =
          kept * active_.diagonal(i) / 2 + variance(active_.begin(i) + k) * moved;
      explained += more_explained(i, active_.begin(i) + k, change, product);
      descent_.problem().covariance.kernels->axpy(
          degree, 2 * change * active_.inverse_diagonal(i),
          descent_.residuals().block_column(i, active_.begin(i) + k), shifts_.data());
      shifts_[k] = kept;
      values_[k] += change;
    };
    move(own, step);
    double recovery = 0;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const double before = recovery;
      for (Index k = 0; k < degree; ++k) {
        const double gain = terms[k].gain(values_[k], shifts_[k]);
        if (gain < enough / 32 || k == own) continue;
        recovery += gain;
        move(k, terms[k].best(shifts_[k]) - values_[k]);
      }
      if (recovery - before < enough) break;
    }
    return recovery + diagonal_recovery(i, explained);
  }

 private:
  /// One entry's share of the objective: curvature x^2 + slope x, and the cost unless x is zero.
  struct Term {
    double curvature;
    double slope;
    double cost;
    double reach;  // 1 / (4 curvature)

    [[nodiscard]] double gain(double x, double shift) const {
      const double b = slope + shift;
      return (curvature * x + b) * x + (x != 0 ? cost : 0) + std::max(b * b * reach - cost, 0.0);
    }
    [[nodiscard]] double best(double shift) const {
      const double b = slope + shift;
      return b * b * reach > cost ? -2 * b * reach : 0;
    }
  };

  const Term* column(int i) {
    if (is_copied_[i] == 0) {
      for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
        const Parabola loss = descent_.parabola(i, slot);
        const Price price = descent_.price(slot);
        const double curvature = loss.curvature + price.ridge;
        terms_[slot] = {curvature, loss.slope, active_.included(slot) ? 0 : price.cost,
                        0.25 / curvature};
      }
      is_copied_[i] = 1;
    }
    return &terms_[active_.begin(i)];
  }

  [[nodiscard]] double variance(Index slot) const {
    return descent_.problem().covariance.variance[active_.row(slot)];
  }

  /// What a step adds to w'B w, once earlier ones have added `more_product` to its entry of B w.
  [[nodiscard]] double more_explained(int i, Index slot, double step, double more_product) const {
    const double product = descent_.residuals().product(i, slot) + more_product;
    return (2 * product + variance(slot) * step) * step;
  }

  /// The gain of a Newton step in the diagonal entry, which was at its best before.
  [[nodiscard]] double diagonal_recovery(int i, double added) const {
    const double t = active_.diagonal(i);
    const double stiffness = 2 * descent_.problem().covariance.variance[i] * t - 1;
    return square(added / t) / (2 * std::max(stiffness, 1.0));
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  std::vector<Term> terms_;
  std::vector<char> is_copied_;
  std::vector<double> values_;
  std::vector<double> shifts_;  // Of the slopes.
};

}  // namespace graphl0::detail
