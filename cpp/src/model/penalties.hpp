// The penalties h(x) on one off-diagonal entry (Appendix A.2 of the paper).
//
// prox(a, b) is the minimiser of a x^2 + b x + h(x), for a > 0.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/common.hpp"

namespace graphl0::detail {

/// What an entry pays for being in the model: cost + ridge x^2, with |x| <= limit.
struct Price {
  double cost = 0;
  double ridge = 0;
  double limit = kInfinity;
};

/// The first two derivatives of a penalty away from its kinks.
struct Derivatives {
  double first = 0;
  double second = 0;
};

/// A zero entry whose gradient is g = g1 + g2 and whose curvature is a = a1 + a2 can move only if
/// g1^2 > per_curvature a1 + constant, or the same holds for g2 and a2.
struct EntryLevel {
  double per_curvature = 0;
  double constant = 0;
};

/// The largest value of alpha x - ridge x^2 over |x| <= limit.
inline double ridge_gain(double alpha, double ridge, double limit) {
  const double size = std::abs(alpha);
  if (size == 0 && ridge >= 0) return 0;
  if (ridge > 0 && size <= 2 * ridge * limit) return size * size / (4 * ridge);
  return limit * (ridge != 0 ? size - ridge * limit : size);
}

/// phi with z = 1: an entry that is in the model whatever its value. (With z = 0 the entry is in no
/// active set, and its conjugate is zero.)
struct Included : Price {
  [[nodiscard]] double value(double x) const {
    return std::abs(x) > limit ? kInfinity : cost + ridge * x * x;
  }
  [[nodiscard]] double prox(double a, double b) const {
    // In a sweep b waits for the last update, and so the division need not.
    return std::clamp(b * (-0.5 / (a + ridge)), -limit, limit);
  }
  [[nodiscard]] double conjugate(double alpha) const {
    return ridge_gain(alpha, ridge, limit) - cost;
  }
  [[nodiscard]] Derivatives derivatives(double x) const { return {2 * ridge * x, 2 * ridge}; }
};

/// The true, non-convex penalty: nothing at zero, and the full price elsewhere.
struct L0L2 : Price {
  static constexpr bool kConvex = false;

  [[nodiscard]] double value(double x) const { return x == 0 ? 0 : Included{*this}.value(x); }

  /// Compares the values of zero and of the best other point. A tie goes to zero.
  [[nodiscard]] double prox(double a, double b) const {
    if (b * b <= 4 * cost * (a + ridge)) return 0;
    const double x = Included{*this}.prox(a, b);
    if (std::abs(x) < limit) return x;
    return (a + ridge) * x * x + b * x + cost < 0 ? x : 0;
  }
  [[nodiscard]] Derivatives derivatives(double x) const { return Included{*this}.derivatives(x); }

  /// Moving needs g^2 / (a + ridge) > 4 cost, and by Cauchy-Schwarz the left side is at most
  /// g1^2 / (a1 + ridge / 2) + g2^2 / (a2 + ridge / 2).
  [[nodiscard]] EntryLevel entry_level() const { return {2 * cost, cost * ridge}; }
};

/// psi: the convex envelope of L0L2. It is linear up to the knee and pays the full price beyond.
struct Perspective : Price {
  static constexpr bool kConvex = true;

  [[nodiscard]] double knee() const {
    if (cost == 0) return 0;
    return ridge > 0 ? std::min(std::sqrt(cost / ridge), limit) : limit;
  }
  [[nodiscard]] double slope() const {
    if (cost == 0) return 0;
    if (ridge == 0) return cost / limit;
    return cost <= ridge * limit * limit ? 2 * std::sqrt(cost * ridge)
                                         : cost / limit + ridge * limit;
  }

  /// The relaxed z that goes with x.
  [[nodiscard]] double indicator(double x) const {
    return x == 0 ? 0 : std::abs(x) >= knee() ? 1 : std::abs(x) / knee();
  }
  [[nodiscard]] double value(double x) const {
    return std::abs(x) < knee() ? slope() * std::abs(x) : L0L2{*this}.value(x);
  }
  [[nodiscard]] double prox(double a, double b) const {
    if (b * b <= 4 * cost * ridge) return 0;  // The slope is never less.
    const double size = (std::abs(b) - slope()) / (2 * a);
    if (size <= 0) return 0;
    return size < knee() ? std::copysign(size, -b) : Included{*this}.prox(a, b);
  }

  /// The better of z = 0 and z = 1.
  [[nodiscard]] double conjugate(double alpha) const {
    return std::max(0.0, Included{*this}.conjugate(alpha));
  }
  [[nodiscard]] Derivatives derivatives(double x) const {
    if (std::abs(x) < knee()) return {std::copysign(slope(), x), 0};
    return Included{*this}.derivatives(x);
  }

  /// Moving needs |g| > slope, so one of the two halves exceeds half of it.
  [[nodiscard]] EntryLevel entry_level() const { return {0, square(slope() / 2)}; }
};

/// The t > 0 that minimises -log t + variance t + explained / t.
inline double best_diagonal(double variance, double explained) {
  return (1 + std::sqrt(1 + 4 * variance * std::max(explained, 0.0))) / (2 * variance);
}

}  // namespace graphl0::detail
