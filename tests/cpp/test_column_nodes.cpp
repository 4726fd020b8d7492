// What a column's tree rests on: its products, its extraction, and each step of a pass.
#include <algorithm>
#include <cmath>
#include <vector>

#include "bounds/column/search/depth_first.hpp"
#include "support/column_setup.hpp"
#include "support/enumeration.hpp"

namespace graphl0::detail {
namespace {

TEST_CASE("a column's products are those of S - diag(delta), for any prefix of its rows") {
  Random random(0);
  Instance instance = draw_instance(random, 800, false, 4);
  instance.forbidden = {{0, 7}};
  instance.forced.clear();
  const std::vector<double> zeros(instance.p);
  const Extraction extraction{0.1, 0.01, {1, 2, 400}, {0.3, 0.2, 0.5}};
  for (const int state : {0, 1, 2, 3}) {
    Switches switches;
    switches.forces_sample_state = state / 2 == 1;
    switches.caches_blocks = state % 2 == 1;
    const Workbench bench(instance, switches);
    ColumnRows rows(bench.problem, 0, {zeros, zeros, zeros}, extraction, {1, {}, {}},
                    bench.context);
    const std::vector<int> support{0, 3, 5, 14};
    const std::vector<double> values{0.5, -1, 2, 0.25};
    for (const int end : {16, 200, 800, 24}) {
      std::vector<double> products(end, 7.0);
      rows.multiply(support, values, end, products.data());
      for (int row = 0; row < std::min(end, rows.size()); ++row) {
        long double expected = 0;
        for (Index k = 0; k < length(support); ++k) {
          const double entry = instance.s(rows[row].variable, rows[support[k]].variable);
          expected += values[k] * (row == support[k] ? entry - rows[row].delta : entry);
        }
        REQUIRE(products[row] == doctest::Approx(expected).epsilon(1e-10));
      }
    }
  }
}

TEST_CASE("coarse products are within the error that they declare, which is small") {
  for_each_seed(60, [](Random& random) {
    const Instance instance = draw_instance(random, random.integer(2, 40));
    INFO(instance.describe());
    const Workbench bench(instance);
    const int levels = random.pick({1, 100, CoarseCovariance::kLevels});
    const CoarseCovariance coarse(bench.problem.covariance, bench.context, levels);
    const double unit = random.pick({0.0, 1e-100, 1.0, 1e100});
    std::vector<int> variables;
    std::vector<double> values;
    double mass = 0;
    for (int k = 0; k < instance.p; ++k) {
      if (!random.chance(0.4)) continue;
      variables.push_back(k);
      values.push_back(unit * random.normal() * random.pick({1.0, 1e-4, 1e-50}));
      mass += std::sqrt(instance.variance(k)) * std::abs(values.back());
    }
    std::vector<double> products(instance.p, 7.0);
    coarse.multiply(variables, values, products.data());
    const double rounding = coarse.rounding(length(values));
    CHECK(rounding <= 0.5 / levels + 1e-5);
    for (int j = 0; j < instance.p; ++j) {
      double exact = 0;
      for (Index k = 0; k < length(values); ++k) exact += values[k] * instance.s(j, variables[k]);
      CHECK(std::abs(products[j] - exact) <= rounding * std::sqrt(instance.variance(j)) * mass);
    }
  });
}

Extraction draw_tailored(Random& random, const ColumnSetup& setup, int i) {
  const Instance& instance = setup.instance;
  std::vector<RowGradient> candidates;
  for (int j = 0; j < instance.p; ++j) {
    const double unit = std::sqrt(instance.variance(i) * instance.variance(j));
    if (j != i) candidates.push_back({j, unit * random.normal(), instance.l0 * random.uniform()});
  }
  const double over_t = instance.variance(i) * random.uniform(0.05, 1);
  return setup.extractor->tailor(candidates, over_t, setup.bench.context);
}

/// Whether S - stretch diag(delta) is positive definite. Only what is taken out is stretched.
bool leaves_definite(const Instance& instance, const Extraction& extraction, double stretch) {
  const int p = instance.p;
  std::vector<double> shares(p, extraction.everywhere);
  for (Index k = 0; k < length(extraction.rows); ++k) {
    shares[extraction.rows[k]] += extraction.more[k];
  }
  std::vector<long double> rest = instance.covariance;
  for (int j = 0; j < p; ++j)
    rest[j * p + j] = (rest[j * p + j] + extraction.lent) * (1.0L - stretch * shares[j]);
  return factorize(rest, p);
}

TEST_CASE("an extraction leaves S positive definite and every ridge positive, with little spare") {
  for_each_seed(100, [](Random& random) {
    const ColumnSetup setup(random, random.pick({2, 4, 9, 25, 40}));
    const Instance& instance = setup.instance;
    INFO(instance.describe());
    if (!setup.extractor) return;
    const int i = random.integer(0, instance.p - 1);
    for (const Extraction& extraction :
         {setup.extractor->uniform(), draw_tailored(random, setup, i)}) {
      if (extraction.empty()) continue;
      CHECK(leaves_definite(instance, extraction, 1));
      CHECK_FALSE(leaves_definite(instance, extraction, 3));
      for (const double delta : extraction.delta(setup.bench.problem.covariance))
        CHECK(instance.l2 / 2 + delta * instance.variance(i) >= 0);
    }
  });
}

/// One column of a setup, under random multipliers and a random extraction, ready for a search.
struct LaidOutColumn {
  LaidOutColumn(Random& random, const ColumnSetup& its_setup, bool extracts)
      : setup(its_setup),
        i(random.integer(0, setup.instance.p - 1)),
        multipliers(Multipliers(setup.reference, setup.draw_shifts(random, 1)).row(i)),
        unbeatable{ColumnPoint::of(*setup.reference, i), -kInfinity},
        rows(setup.bench.problem, i, multipliers,
             extracts && setup.extractor ? draw_tailored(random, setup, i) : Extraction(),
             unbeatable.point, setup.bench.context, setup.coarse_or_null()),
        depth_first(rows, unbeatable, 1e-12, setup.bench.context) {}

  [[nodiscard]] Pass begin_pass(double target) {
    return {target, kInfinity, {depth_first.root(unbeatable.point, setup.least_over_t[i])}};
  }
  [[nodiscard]] Minimum minimum(const std::vector<Fixing>& fixings, double least_over_t = 0,
                                double most_over_t = kInfinity) const {
    return column_minimum(setup.instance, fixings, i, multipliers.mu, multipliers.rho,
                          std::max(least_over_t, setup.least_over_t[i]), most_over_t);
  }

  const ColumnSetup& setup;
  int i;
  Multipliers::Row multipliers;
  ColumnBest unbeatable;  ///< So that no solution lowers a target.
  ColumnRows rows;
  DepthFirstSearch depth_first;
};

TEST_CASE("a node cuts off only values of t at which it cannot beat its target") {
  for_each_seed(100, [](Random& random) {
    ColumnSetup setup(random, random.integer(2, 8));
    INFO(setup.instance.describe());
    std::vector<Fixing>& fixings = setup.bench.problem.fixings;
    fixings = draw_fixings(random, setup.instance, random.pick({0.5, 1.0}));
    LaidOutColumn column(random, setup, true);
    const double target = column.minimum(fixings).value + random.log_uniform(1e-5, 1);
    Pass pass = column.begin_pass(target);
    const ColumnNode whole = pass.open.back();
    column.depth_first.solve_root(pass);
    const ColumnNode& kept = pass.open.back();
    if (kept.least_over_t > whole.least_over_t) {
      CHECK(column.minimum(fixings, 0, kept.least_over_t).value >= target - rounding_at(target));
    }
    if (kept.most_over_t < whole.most_over_t) {
      CHECK(column.minimum(fixings, kept.most_over_t).value >= target - rounding_at(target));
    }
  });
}

TEST_CASE("a few Newton steps solve a node's relaxation, as its support changes") {
  for_each_seed(60, [](Random& random) {
    const ColumnSetup setup(random, random.integer(4, 30));
    INFO(setup.instance.describe());
    if (!setup.instance.has_ridge_or_limit() || !setup.instance.is_well_conditioned()) return;
    LaidOutColumn column(random, setup, false);
    ColumnDescent& descent = column.depth_first.descent();
    ColumnNewton newton(column.rows);
    ColumnNode node = column.begin_pass(kInfinity).open.back();
    node.least_over_t = node.most_over_t = node.over_t;
    node.swept = node.end();
    descent.refresh_swept(node);
    for (int depth = 0; depth < 3 && !node.live.empty(); ++depth) {
      double value = descent.sweep(node).value;
      for (int steps = 0; steps < 12; ++steps) {
        newton.step(node);
        descent.refresh_swept(node);
        const double next = descent.sweep(node).value;
        CHECK(next <= value + 1e-9);
        value = next;
      }
      for (int sweeps = 0; sweeps < 300; ++sweeps) descent.sweep(node);
      CHECK(descent.sweep(node).value >= value - 1e-7);
      descent.move(node, node.live.front(), 0);
      node.live.erase(node.live.begin());
      if (!node.live.empty()) node.live.front().is_one = true;
    }
  });
}

TEST_CASE("rounding never lifts the bound of a column that another all but explains") {
  for_each_seed(200, [](Random& random) {
    const double r = 1 - random.log_uniform(1e-12, 1e-9);
    const double t = 1 / ((1 - r) * (1 + r));
    Instance instance;
    instance.n = instance.p = 2;
    instance.covariance = {1, r, r, 1};
    instance.l0 = 0.1;
    instance.big_m = 1.01 * t;
    instance.forced = {{0, 1}};
    const Workbench bench(instance);
    const std::vector<double> zeros(2);
    ColumnBest best{{t, {1}, {-r * t}}, 1 - std::log(t) + instance.l0 / 2};
    ColumnRows rows(bench.problem, 0, {zeros, zeros, zeros}, {}, best.point, bench.context);
    DepthFirstSearch depth_first(rows, best, 1e-12, bench.context);
    ColumnNode node = depth_first.root(best.point, 0);
    depth_first.descent().refresh(node);
    ColumnDual dual(rows);
    dual.evaluate(node);
    CHECK(dual.bound() <= best.value + rounding_at(best.value));
    CHECK(dual.bound() >= best.value - 0.1);
  });
}

TEST_CASE("coarse products never lift a bound, nor fix a row that exact ones leave free") {
  for_each_seed(150, [](Random& random) {
    const ColumnSetup setup(random, random.integer(12, 40));
    INFO(setup.instance.describe());
    if (!setup.coarse) return;
    LaidOutColumn column(random, setup, random.chance(0.5));
    ColumnNode node = column.begin_pass(kInfinity).open.back();
    const int all = node.end();
    node.swept = ColumnRows::kPadding;
    for (LiveRow& live : node.live) live.value = 0;
    column.depth_first.descent().refresh_swept(node);
    for (int sweep = 0; sweep < 3; ++sweep) column.depth_first.descent().sweep(node);

    ColumnDual coarse(column.rows);
    column.depth_first.descent().refresh(node);
    coarse.evaluate(node);
    ColumnDual exact(column.rows);
    node.swept = all;
    column.depth_first.descent().refresh(node);
    exact.evaluate(node);
    if (!std::isfinite(coarse.bound())) return;
    CHECK(coarse.bound() <= exact.bound() + rounding_at(exact.bound()));
    for (Index k = 0; k < length(node.live); ++k) {
      // Under extraction, a reduced cost is only the least that the bound would rise by.
      if (node.live[k].is_one || column.rows.has_extraction()) continue;
      for (const double sign : {1.0, -1.0}) {
        const double most = exact.bound() + std::max(sign * exact.reduced_cost(k), 0.0);
        CHECK(coarse.bound() + std::max(sign * coarse.reduced_cost(k), 0.0) <=
              most + rounding_at(most));
      }
    }
  });
}

unsigned bit(int row) { return 1U << static_cast<unsigned>(row); }

/// The best column on one support.
struct Candidate {
  unsigned rows = 0;  ///< One bit for each.
  double over_t = 0;
  double value = 0;
};

/// Cheapest first.
std::vector<Candidate> all_candidates(const LaidOutColumn& column) {
  const ColumnRows& rows = column.rows;
  std::vector<Candidate> candidates;
  for (unsigned support = 0; support < bit(rows.size()); ++support) {
    std::vector<Fixing> fixings;
    for (int row = 0; row < rows.size(); ++row) {
      const bool is_in = (support & bit(row)) != 0;
      if (rows[row].is_included && !is_in) break;
      fixings.push_back({Pair::of(column.i, rows[row].variable),
                         is_in ? PairState::included : PairState::excluded});
    }
    if (count_of(fixings) < rows.size()) continue;
    const Minimum best = column.minimum(fixings);
    candidates.push_back({support, 1 / best.diagonal[0], best.value});
  }
  std::sort(candidates.begin(), candidates.end(),
            [](const Candidate& a, const Candidate& b) { return a.value < b.value; });
  return candidates;
}

bool holds(const ColumnNode& node, const Candidate& candidate) {
  unsigned allowed = 0;
  unsigned required = 0;
  for (const LiveRow& live : node.live) {
    allowed |= bit(live.row);
    if (live.is_one) required |= bit(live.row);
  }
  return (candidate.rows & ~allowed) == 0 && (required & ~candidate.rows) == 0 &&
         candidate.over_t >= node.least_over_t * (1 - 1e-12) &&
         candidate.over_t <= node.most_over_t * (1 + 1e-12) &&
         node.bound <= candidate.value + rounding_at(candidate.value);
}

// A search soon finds the best solution, which then hides whatever it wrongly cuts off. So this
// follows every solution.
TEST_CASE("no step of a pass loses a solution that is below its target") {
  for_each_seed(300, [](Random& random) {
    const ColumnSetup setup(random, random.integer(2, 8));
    INFO(setup.instance.describe());
    LaidOutColumn column(random, setup, random.chance(0.7));
    const bool can_close = setup.instance.is_well_conditioned() &&
                           setup.instance.has_ridge_or_limit() && !column.rows.has_extraction();
    std::vector<Candidate> left = all_candidates(column);
    left.resize(random.integer(1, std::min(count_of(left), 12)));
    Pass pass = column.begin_pass(left.back().value + 1e-6 * (1 + std::abs(left.back().value)));
    for (int steps = 0; steps < 100 && !left.empty(); ++steps) {
      const ColumnNode before = pass.open.back();
      pass.closed = kInfinity;
      column.depth_first.step(pass);
      // With no chords to loosen it, a bound is close to a solution by the time it is given up.
      const double cheapest = left.front().value;
      if (can_close) CHECK(pass.closed >= cheapest - 1e-4 * (1 + std::abs(cheapest)));
      std::vector<Candidate> still_open;
      for (const Candidate& candidate : left) {
        if (std::any_of(pass.open.begin(), pass.open.end(),
                        [&](const ColumnNode& node) { return holds(node, candidate); })) {
          still_open.push_back(candidate);
          continue;
        }
        REQUIRE(holds(before, candidate));
        REQUIRE(pass.closed <= candidate.value + rounding_at(candidate.value));
      }
      left = still_open;
    }
  });
}

}  // namespace
}  // namespace graphl0::detail
