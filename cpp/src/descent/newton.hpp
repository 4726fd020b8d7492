#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "descent/descent.hpp"

namespace graphl0::detail {

/// One Newton step on the present support, by conjugate gradients. Sweeps need about as many
/// passes as the condition number, and this about its square root.
///
/// Vectors hold the diagonal, and then the pairs that may move, in the order of an Estimate.
template <class Penalty, class Residuals>
class NewtonStep {
 public:
  explicit NewtonStep(Descent<Residuals>& descent)
      : descent_(descent),
        active_(descent.active()),
        position_(active_.slots(), kFrozen),
        column_in_(active_.largest_degree()),
        column_out_(column_in_.size()) {
    const double* variance = descent.problem().covariance.variance;
    for (int i = 0; i < active_.size(); ++i) {
      const double over_t = active_.inverse_diagonal(i);
      const double ratio = descent.residuals().explained(i) * square(over_t);
      add_variable(variance[i] - over_t - ratio, (2 * ratio + over_t) * over_t, 0);
    }
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot) {
        const double x = active_.value(slot);
        if (!active_.in_model(slot) || std::abs(x) >= descent.problem().big_m) continue;
        const Parabola loss = descent.parabola(i, slot);
        const Derivatives price = descent.template with_penalty<Penalty>(
            slot, [x](const auto& penalty) { return penalty.derivatives(x); });
        position_[slot] = position_[active_.twin(slot)] = length(gradient_);
        add_variable(loss.gradient(x) + price.first, 2 * loss.curvature + price.second,
                     price.second);
      }
    }
  }

  /// Returns what the objective fell by, which is never negative. Gains far below `goal` are left.
  double take(double goal) {
    const std::vector<double> direction = solve(goal);
    const Estimate start = active_.estimate();
    const double before = descent_.template objective<Penalty>();
    for (const double length : {1.0, 0.4, 0.1, 0.02}) {
      descent_.restore(stepped(start, direction, length));
      const double after = descent_.template objective<Penalty>();
      if (after <= before) return before - after;
    }
    descent_.restore(start);
    return 0;
  }

 private:
  static constexpr Index kFrozen = -1;

  void add_variable(double gradient, double curvature, double penalty_curvature) {
    gradient_.push_back(gradient);
    preconditioner_.push_back(1 / curvature);
    penalty_curvature_.push_back(penalty_curvature);
  }

  /// With e = d - (d_t / t) w, a column's loss has d'H d = 2 e'B e / t + (d_t / t)^2.
  void apply_hessian(const std::vector<double>& d, std::vector<double>& out) {
    for (Index k = 0; k < length(d); ++k) out[k] = penalty_curvature_[k] * d[k];
    for (int i = 0; i < active_.size(); ++i) {
      const double over_t = active_.inverse_diagonal(i);
      const Index* position = position_.data() + active_.begin(i);
      const double* w = active_.values(i);
      for (Index k = 0; k < active_.degree(i); ++k) {
        column_in_[k] = (position[k] == kFrozen ? 0 : d[position[k]]) - d[i] * over_t * w[k];
      }
      descent_.residuals().multiply(i, column_in_.data(), column_out_.data());
      double along_w = 0;
      for (Index k = 0; k < active_.degree(i); ++k) {
        along_w += w[k] * column_out_[k];
        if (position[k] != kFrozen) out[position[k]] += 2 * over_t * column_out_[k];
      }
      out[i] = (d[i] - 2 * along_w) * square(over_t);
      descent_.pace(i);
    }
  }

  std::vector<double> solve(double goal) {
    constexpr int kMostIterations = 100;
    const Kernels& kernels = *descent_.problem().covariance.kernels;
    const Index size = length(gradient_);
    std::vector<double> step(size);
    std::vector<double> residual = gradient_;
    std::vector<double> direction(size);
    std::vector<double> image(size);
    double last_norm = kInfinity;
    double gain = 0;
    int small_gains = 0;
    for (int iteration = 0; iteration < kMostIterations && small_gains < 3; ++iteration) {
      for (Index k = 0; k < size; ++k) image[k] = preconditioner_[k] * residual[k];
      const double norm = kernels.dot(size, image.data(), residual.data());
      for (Index k = 0; k < size; ++k) direction[k] = norm / last_norm * direction[k] - image[k];
      last_norm = norm;
      apply_hessian(direction, image);
      const double curvature = kernels.dot(size, direction.data(), image.data());
      if (!(curvature > 1e-14 * norm)) break;
      kernels.axpy(size, norm / curvature, direction.data(), step.data());
      kernels.axpy(size, norm / curvature, image.data(), residual.data());
      const double latest = norm * norm / (2 * curvature);
      gain += latest;
      // Small gains from the start may precede a flat valley, so those do not count.
      const bool small = latest < 1e-3 * gain || (gain > goal && latest < 0.02 * goal);
      small_gains = small ? small_gains + 1 : 0;
    }
    return step;
  }

  [[nodiscard]] Estimate stepped(Estimate point, const std::vector<double>& direction,
                                 double length) const {
    const double limit = descent_.problem().big_m;
    auto entry = point.entries.begin();
    for (int i = 0; i < active_.size(); ++i) {
      double& t = point.diagonal[i];
      t = std::max(t + length * direction[i], t / 8);
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot, ++entry) {
        if (position_[slot] == kFrozen) continue;
        const double x =
            std::clamp(entry->value + length * direction[position_[slot]], -limit, limit);
        // The quadratic model ends at the perspective's kink.
        const bool crossed = Penalty::kConvex && !active_.included(slot) && x * entry->value < 0;
        entry->value = crossed ? 0 : x;
      }
    }
    return point;
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  std::vector<Index> position_;  // In the vectors, of each slot.
  std::vector<double> gradient_;
  std::vector<double> preconditioner_;
  std::vector<double> penalty_curvature_;
  std::vector<double> column_in_;
  std::vector<double> column_out_;
};

}  // namespace graphl0::detail
