// The columns' trees against enumeration, under arbitrary multipliers and stopped anywhere.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "bounds/column/column_search.hpp"
#include "support/enumeration.hpp"
#include "support/workbench.hpp"

namespace graphl0::detail {
namespace {

constexpr double kTolerance = 1e-7;

/// An instance with all that its columns' trees need.
struct Setup {
  Setup(Random& random, int p)
      : instance(draw_instance(random, p)),
        bench(instance, draw_switches(random), random.pick({1, 1, 3})),
        anchor(std::make_shared<Columns>(draw_estimate(random, instance, random.pick({0.0, 0.2})),
                                         bench.problem.covariance)),
        least_over_t(p) {
    const bool is_bare = !instance.has_ridge_or_limit();
    if (is_bare || bench.context.switches.extracts) {
      extractor = Extractor::build(bench.problem, instance.n - 1, bench.context);
    }
    for (int i = 0; is_bare && i < p; ++i) {
      least_over_t[i] = instance.variance(i) * random.log_uniform(0.003, 0.5);
    }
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

  [[nodiscard]] double minimum(const Multipliers& multipliers, int i) const {
    const Multipliers::Row row = multipliers.row(i);
    return column_minimum(instance, bench.problem.fixings, i, row.mu, row.rho, least_over_t[i]);
  }

  /// A value that is too high, so that only a sound search brings the bound below the minimum.
  ColumnBest poor_guess(Random& random, int i, double minimum) const {
    return {ColumnPoint::of(*anchor, i), minimum + instance.l0 * random.log_uniform(1e-3, 30)};
  }

  [[nodiscard]] const Extractor* extractor_or_null() const {
    return extractor ? &*extractor : nullptr;
  }

  /// On nearly singular data, rounding and slow descent may stop a tree short of the minimum.
  [[nodiscard]] bool must_close() const {
    return !instance.is_nearly_singular && (instance.n > instance.p + 2 || instance.l2 > 0);
  }

  Instance instance;
  Workbench bench;
  std::shared_ptr<const Columns> anchor;
  std::optional<Extractor> extractor;
  std::vector<double> least_over_t;
};

TEST_CASE("multipliers are antisymmetric, within the error that they declare") {
  for_each_seed(30, [](Random& random) {
    const Setup setup(random, random.integer(2, 12));
    const Multipliers multipliers(setup.bench.problem.covariance, setup.anchor,
                                  setup.draw_shifts(random, 0.5));
    for (const auto& [i, j] : setup.instance.pairs()) {
      const Multipliers::Row a = multipliers.row(i);
      const Multipliers::Row b = multipliers.row(j);
      CHECK(std::abs(a.mu[j] + b.mu[i]) <= a.mu_error[j] + b.mu_error[i]);
      CHECK(a.rho[j] == -b.rho[i]);
    }
  });
}

TEST_CASE("a column's bound rises to its minimum and never passes it") {
  for_each_seed(150, [](Random& random) {
    Setup setup(random, random.integer(2, 13));
    INFO(setup.instance.describe());
    Problem& problem = setup.bench.problem;
    const int i = random.integer(0, problem.size() - 1);
    std::optional<ColumnTree> tree;
    for (int stage = 0; stage < 2; ++stage) {
      CAPTURE(stage);
      problem.fixings = draw_fixings(random, setup.instance, random.pick({0.0, 0.2}));
      const Multipliers multipliers(problem.covariance, setup.anchor, setup.draw_shifts(random, 1));
      const double minimum = setup.minimum(multipliers, i);
      const ColumnBest guess = setup.poor_guess(random, i, minimum);
      tree = tree ? tree->restarted(guess) : ColumnTree(i, guess.point, guess);

      const int longest_visit = random.pick({3, 30, 300});
      for (std::int64_t nodes = 0; nodes < 3000 && tree->priority(kTolerance) > 0;) {
        const ColumnSetting setting{problem,
                                    multipliers,
                                    setup.extractor_or_null(),
                                    setup.least_over_t[i],
                                    kTolerance,
                                    random.integer(1, longest_visit)};
        nodes += std::max<std::int64_t>(tree->visit(setting, setup.bench.context), 1);
        REQUIRE(tree->bound() <= minimum + rounding_at(minimum));
      }
      if (setup.must_close() && tree->priority(kTolerance) == 0) {
        CHECK(tree->bound() >= minimum - 1e-4 * (1 + std::abs(minimum)));
      }
    }
  });
}

TEST_CASE("a search keeps no bound that new multipliers or fixings have voided") {
  for_each_seed(40, [](Random& random) {
    Setup setup(random, random.integer(3, 7));
    INFO(setup.instance.describe());
    Problem& problem = setup.bench.problem;
    std::optional<ColumnSearch> search;
    for (int stage = 0; stage < 4; ++stage) {
      CAPTURE(stage);
      // Few changes, so that some columns keep their trees.
      problem.fixings = draw_fixings(random, setup.instance, random.pick({0.0, 0.15}));
      const Multipliers multipliers(problem.covariance, setup.anchor,
                                    setup.draw_shifts(random, random.pick({0.0, 0.15})));
      double total = 0;
      std::vector<ColumnBest> guesses;
      for (int i = 0; i < problem.size(); ++i) {
        const double minimum = setup.minimum(multipliers, i);
        total += minimum;
        guesses.push_back(setup.poor_guess(random, i, minimum));
      }
      search = ColumnSearch(problem.fixings, multipliers, guesses, search ? &*search : nullptr);

      ColumnSearch::Effort effort{setup.extractor_or_null(), &setup.least_over_t, kTolerance, 0};
      for (int rounds = random.pick({2, 30}); rounds > 0; --rounds) {
        effort.node_budget = random.integer(1, 100);
        if (search->run_round(problem, effort, setup.bench.context) == 0) rounds = 0;
        REQUIRE(search->bound() <= total + rounding_at(total));
      }
    }
  });
}

/// Whether S - stretch diag(delta) is positive definite. Only what is taken out is stretched.
bool leaves_definite(const Instance& instance, const Extraction& extraction, double stretch) {
  const int p = instance.p;
  const double lent = std::max(-extraction.everywhere, 0.0);
  std::vector<double> shares(p, extraction.everywhere + lent);
  for (Index k = 0; k < length(extraction.rows); ++k) {
    shares[extraction.rows[k]] += extraction.more[k];
  }
  std::vector<long double> rest = instance.covariance;
  for (int j = 0; j < p; ++j) rest[j * p + j] *= 1.0L + lent - stretch * shares[j];
  return factorize(rest, p);
}

TEST_CASE("an extraction leaves S positive definite and every ridge positive, with little spare") {
  int tailored = 0;
  for_each_seed(100, [&](Random& random) {
    const Setup setup(random, random.pick({2, 4, 9, 25, 40}));
    const Instance& instance = setup.instance;
    INFO(instance.describe());
    if (!setup.extractor) return;
    const int i = random.integer(0, instance.p - 1);
    std::vector<Need> needs;
    for (int j = 0; j < instance.p; ++j) {
      const double unit = std::sqrt(instance.variance(i) * instance.variance(j));
      if (j != i) needs.push_back({j, unit * random.normal(), instance.l0 * random.uniform()});
    }
    const double over_t = instance.variance(i) * random.uniform(0.05, 1);
    for (const Extraction& extraction :
         {setup.extractor->uniform(),
          setup.extractor->tailor(needs, over_t, setup.bench.context)}) {
      if (extraction.empty()) continue;
      tailored += extraction.rows.empty() ? 0 : 1;
      CHECK(leaves_definite(instance, extraction, 1));
      CHECK_FALSE(leaves_definite(instance, extraction, 3));
      for (int j = 0; j < instance.p; ++j) {
        const double delta = extraction.everywhere * instance.variance(j);
        CHECK(instance.l2 / 2 + delta * instance.variance(i) >= 0);
      }
    }
  });
  WARN(tailored > 0);
}

TEST_CASE("the limits on the diagonal keep the optimum") {
  for_each_seed(40, [](Random& random) {
    Instance instance = draw_instance(random, random.integer(2, 4));
    INFO(instance.describe());
    if (instance.n <= instance.p) return;
    instance.l2 = 0;
    instance.big_m = kInfinity;
    const Workbench bench(instance, draw_switches(random));
    const auto extractor = Extractor::build(bench.problem, instance.n - 1, bench.context);
    REQUIRE(extractor);
    const Minimum optimum = whole_minimum(instance);
    const std::vector<double> least_over_t = extractor->least_over_t(optimum.value);
    for (int i = 0; i < instance.p; ++i) {
      CHECK(least_over_t[i] > 0);
      CHECK(least_over_t[i] <= 1 / optimum.diagonal[i]);
    }
  });
}

}  // namespace
}  // namespace graphl0::detail
