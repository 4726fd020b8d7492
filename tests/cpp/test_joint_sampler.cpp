// The joint sampler's probabilities, against a sum over every way for two groups to share edges.
#include <doctest/doctest.h>

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "graphl0/graphl0.hpp"

namespace graphl0 {
namespace {

constexpr int kRows = 20;  // Of each group.

// A pair is no edge, or the own edge of the first group, the second or both, or a shared edge with
// such members. The low two bits say which groups have it.
constexpr std::array<int, 7> kStates{0, 1, 2, 3, 5, 6, 7};
constexpr std::array<std::array<int, 2>, 3> kPairs{{{0, 1}, {0, 2}, {1, 2}}};
using Chances = Eigen::Array<double, 2, 3>;  // For each group and pair.

struct Laws {
  std::mt19937_64 engine{1};  // NOLINT(bugprone-random-generator-seed)
  std::normal_distribution<double> unit;
  double normal(double mean, double variance) { return mean + std::sqrt(variance) * unit(engine); }
  double sign(double mean) {
    return std::uniform_real_distribution<double>(-1, 1)(engine) < mean ? 1 : -1;
  }
  double gamma(double shape) { return std::gamma_distribution<double>(shape)(engine); }
};

/// One draw of a layer of the prior: each pair's chance of no edge, and its strength if it is one.
struct Layer {
  explicit Layer(Laws& laws) {
    const double density = laws.gamma(1) * 2 / 3;
    const std::array<double, 3> propensity{laws.gamma(2) / 2, laws.gamma(2) / 2, laws.gamma(2) / 2};
    double variance = 0;
    while (variance < 1.5 / (2 * kRows)) variance = 0.1 / laws.gamma(2);
    const std::array<double, 3> keys{laws.sign(0), laws.sign(0), laws.sign(0)};
    double lean = 1;
    while (std::abs(lean) > 0.94) lean = 2 / (1 + laws.gamma(2) / laws.gamma(2)) - 1;
    for (int k = 0; k < 3; ++k) {
      odds[k] = std::expm1(density * propensity[kPairs[k][0]] * propensity[kPairs[k][1]]);
      none /= 1 + odds[k];
      strength[k] = std::sqrt(2 * laws.gamma(1.5) * variance) * keys[kPairs[k][0]] *
                    keys[kPairs[k][1]] * laws.sign(lean);
    }
  }
  std::array<double, 3> odds{};
  std::array<double, 3> strength{};
  double none = 1;
};

/// A group's tempered pseudo-likelihood, at one draw of its diagonal and over that draw's density.
struct Likelihood {
  Likelihood(const Eigen::Matrix3d& correlation, double power, Laws& laws)
      : s(correlation), c(power) {
    for (int i = 0; i < 3; ++i) {
      const double spread = laws.normal(0, 1);  // The prior on log t is flat.
      root[i] = std::exp((0.2 + 0.6 * spread) / 2);
      log_weight += spread * spread / 2;
    }
  }
  double operator()(const std::array<double, 3>& strength) const {
    Eigen::Matrix3d theta = Eigen::Matrix3d::Identity();
    for (int k = 0; k < 3; ++k)
      theta(kPairs[k][0], kPairs[k][1]) = theta(kPairs[k][1], kPairs[k][0]) = strength[k];
    double loss = 0;
    for (int i = 0; i < 3; ++i) {
      const Eigen::Vector3d column = theta.col(i).cwiseProduct(root);
      loss += column.dot(s * column) - 2 * std::log(root[i]) - 1;
    }
    return std::exp(log_weight - c * loss);
  }
  const Eigen::Matrix3d& s;
  double c;
  Eigen::Vector3d root;
  double log_weight = 0;
};

/// Sums over all 343 assignments of states. Draws from the prior integrate everything else.
Chances enumerated(const std::array<Eigen::Matrix3d, 2>& correlations, double c, int draws) {
  Laws laws;
  Chances sums = Chances::Zero();
  double total = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const std::array<Layer, 3> layers{Layer(laws), Layer(laws), Layer(laws)};
    const double difference = 0.001 / laws.gamma(1);
    std::array<double, 2> presence{};
    std::array<std::array<double, 27>, 2> evidence{};  // Each pair is absent, own or shared.
    for (int g = 0; g < 2; ++g) {
      const double present = laws.gamma(4);
      presence[g] = present / (present + laws.gamma(1));
      const Likelihood likelihood(correlations[g], c, laws);
      std::array<std::array<double, 3>, 3> value{};
      for (int k = 0; k < 3; ++k)
        value[k] = {0, layers[g].strength[k], laws.normal(layers[2].strength[k], difference)};
      for (int code = 0; code < 27; ++code)
        evidence[g][code] =
            likelihood({value[0][code / 9], value[1][code / 3 % 3], value[2][code % 3]});
    }
    const double any_member = 1 - (1 - presence[0]) * (1 - presence[1]);
    for (int code = 0; code < 343; ++code) {
      const std::array<int, 3> states{kStates[code / 49], kStates[code / 7 % 7], kStates[code % 7]};
      double weight = layers[0].none * layers[1].none * layers[2].none;
      for (int g = 0; g < 2; ++g) {
        int own_code = 0;
        for (int k = 0; k < 3; ++k) {
          const bool is_shared = states[k] > 3;
          const bool has_edge = states[k] / (1 + g) % 2 == 1;
          if (is_shared && g == 0) weight *= layers[2].odds[k] / any_member;
          if (is_shared) weight *= has_edge ? presence[g] : 1 - presence[g];
          if (has_edge && !is_shared) weight *= layers[g].odds[k];
          own_code = 3 * own_code + (has_edge ? 1 + static_cast<int>(is_shared) : 0);
        }
        weight *= evidence[g][own_code];
      }
      total += weight;
      for (int k = 0; k < 3; ++k) {
        for (int g = 0; g < 2; ++g) sums(g, k) += weight * (states[k] / (1 + g) % 2);
      }
    }
  }
  return sums / total;
}

TEST_CASE("the joint sampler's probabilities match the enumerated posterior") {
  for (const double second : {0.55, 0.0, -0.5}) {  // The first pair's correlation in group 2.
    std::array<Eigen::Matrix3d, 2> correlations;
    correlations[0] << 1, 0.6, 0.1, 0.6, 1, -0.3, 0.1, -0.3, 1;
    correlations[1] << 1, second, 0.4, second, 1, 0, 0.4, 0, 1;
    GroupsConfig config;
    config.sweeps = 10'000;
    const GroupsSelection sampled = select_groups({Data::from_covariance(correlations[0], kRows),
                                                   Data::from_covariance(correlations[1], kRows)},
                                                  config);
    const Chances exact = enumerated(correlations, sampled.tempering * kRows / 2, 250'000);
    for (int g = 0; g < 2; ++g) {
      for (int k = 0; k < 3; ++k) {
        const double chance = sampled.groups[g].probability.coeff(kPairs[k][0], kPairs[k][1]);
        CAPTURE(second);
        CHECK(std::abs(chance - exact(g, k)) < 0.07);  // Most of that is the integration's error.
      }
    }
  }
}

}  // namespace
}  // namespace graphl0
