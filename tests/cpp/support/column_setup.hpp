#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "bounds/column/extraction/extraction.hpp"
#include "bounds/column/multipliers/multipliers.hpp"
#include "support/workbench.hpp"

namespace graphl0::detail {

/// An instance with all that its columns' trees need.
struct ColumnSetup {
  ColumnSetup(Random& random, int p) : ColumnSetup(random, draw_instance(random, p)) {}
  ColumnSetup(Random& random, Instance drawn)
      : instance(std::move(drawn)),
        bench(instance, draw_switches(random), random.pick({1, 1, 3})),
        reference(std::make_shared<ReferencePoint>(
            draw_estimate(random, instance, random.pick({0.0, 1.5}) / instance.p),
            bench.problem.covariance, random.pick({0.0, 1e9}))),
        least_over_t(instance.p) {
    const bool is_bare = !instance.has_ridge_or_limit();
    if (is_bare || bench.context.switches.extracts) {
      extractor = Extractor::build(bench.problem, instance.n - 1, bench.context);
    }
    for (int i = 0; is_bare && i < instance.p; ++i) {
      least_over_t[i] = instance.variance(i) * random.log_uniform(0.003, 0.5);
    }
    // With few levels, an error that went uncharged would be gross.
    const int levels = random.pick({0, 3, 100, CoarseCovariance::kLevels});
    if (levels > 0 && bench.problem.covariance.gram != nullptr)
      coarse.emplace(bench.problem.covariance, bench.context, levels);
  }

  /// Some values of rho make an indicator's cost negative.
  std::vector<Multipliers::PairShift> draw_shifts(Random& random, double share) const {
    const double size = random.pick({0.01, 0.1, 0.5});
    std::vector<Multipliers::PairShift> shifts;
    for (const Pair& pair : instance.pairs()) {
      if (!random.chance(share)) continue;
      const double unit = std::sqrt(instance.variance(pair.i) * instance.variance(pair.j));
      shifts.push_back(
          {pair, size * unit * random.normal(), instance.cost(pair) * random.uniform(-0.55, 0.55)});
    }
    return shifts;
  }

  [[nodiscard]] const Extractor* extractor_or_null() const {
    return extractor ? &*extractor : nullptr;
  }
  [[nodiscard]] const CoarseCovariance* coarse_or_null() const {
    return coarse ? &*coarse : nullptr;
  }

  Instance instance;
  Workbench bench;
  std::shared_ptr<const ReferencePoint> reference;
  std::optional<Extractor> extractor;
  std::optional<CoarseCovariance> coarse;
  std::vector<double> least_over_t;
};

}  // namespace graphl0::detail
