#pragma once

#include <Eigen/Core>
#include <optional>
#include <utility>
#include <vector>

namespace graphl0 {

/// What is known about pairs of variables beforehand. Positions count from zero.
struct Prior {
  std::vector<std::pair<int, int>> forced;     ///< Always in the model; each pays its l0.
  std::vector<std::pair<int, int>> forbidden;  ///< Never in the model.
  Eigen::MatrixXd l0_weights;  ///< Empty, or symmetric and non-negative. Zero forces a pair.
};

/// The limit M on the size of off-diagonal entries, on the scale that the solver sees.
struct BigM {
  std::optional<double> value;  ///< No value: no limit.
  bool is_automatic = false;

  BigM() = default;
  BigM(double limit) : value(limit) {}

  /// Twice the largest entry of the heuristic's solution, enlarged when a solution touches it.
  static BigM automatic() {
    BigM limit;
    limit.is_automatic = true;
    return limit;
  }
};

/// Each edge costs l0 * weight + l2 * theta^2.
struct Penalty {
  double l0 = 0;
  double l2 = 0;
  BigM big_m;
  Prior prior;

  Penalty() = default;
  Penalty(double edge_cost, double ridge, BigM limit = {})
      : l0(edge_cost), l2(ridge), big_m(limit) {}
};

/// Refuses a bad l0, l2 or big_m. The prior is checked when it meets the data.
void validate(const Penalty& penalty);

}  // namespace graphl0
