// The bounds that need no search, against enumeration.
#include <algorithm>
#include <cmath>
#include <vector>

#include "bounds/column/extraction/extraction.hpp"
#include "bounds/variances.hpp"
#include "support/enumeration.hpp"
#include "support/workbench.hpp"

namespace graphl0::detail {
namespace {

TEST_CASE("the bounds from variances and from regressions never pass the optimum") {
  for_each_seed(100, [](Random& random) {
    Instance instance = draw_instance(random, random.integer(2, 5));
    // Neither bound counts the edges' costs, which would hide an error.
    instance.l0 *= random.pick({1.0, 1e-9});
    INFO(instance.describe());
    const Workbench bench(instance, draw_switches(random));
    const double optimum = whole_minimum(instance).value;
    CHECK(variance_bound(bench.problem) <= optimum);
    CHECK(std::isfinite(variance_bound(bench.problem)) == instance.has_ridge_or_limit());
    if (const auto extractor = Extractor::build(bench.problem, instance.n - 1, bench.context))
      CHECK(extractor->regression_bound(bench.problem) <= optimum + rounding_at(optimum));
  });
}

TEST_CASE("the bound from variances is close on copies of one variable, its worst case") {
  for_each_seed(40, [](Random& random) {
    Instance instance;
    instance.n = instance.p = random.integer(2, 7);
    instance.covariance.assign(Index{instance.p} * instance.p, random.log_uniform(0.1, 10));
    (random.chance(0.5) ? instance.l2 : instance.big_m) = random.log_uniform(1e-4, 1e4);
    INFO(instance.describe());
    const double optimum = whole_minimum(instance).value;
    const double bound = variance_bound(Workbench(instance).problem);
    CHECK(bound <= optimum);
    CHECK(bound >= optimum - 3 * instance.p);
  });
}

TEST_CASE("with no penalty, the regressions' bound is the optimum") {
  for_each_seed(20, [](Random& random) {
    const int p = random.integer(2, 7);
    Instance instance = draw_instance(random, p, true, 10 * p);
    instance.l0 = instance.l2 = 0;
    instance.big_m = kInfinity;
    instance.forbidden.clear();
    INFO(instance.describe());
    const Workbench bench(instance, draw_switches(random));
    const auto extractor = Extractor::build(bench.problem, instance.n - 1, bench.context);
    REQUIRE(extractor);
    const double gap = whole_minimum(instance).value - extractor->regression_bound(bench.problem);
    CHECK(gap >= 0);
    if (instance.is_well_conditioned()) CHECK(gap <= 1e-4);
  });
}

TEST_CASE("the implied limits on the diagonal and on the entries keep the optimum") {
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
    const std::vector<double> least_over_t = extractor->least_over_t(bench.problem, optimum.value);
    for (int i = 0; i < instance.p; ++i) {
      CHECK(least_over_t[i] > 0);
      CHECK(least_over_t[i] <= 1 / optimum.diagonal[i]);
    }
    Instance limited = instance;
    limited.big_m = 1 / *std::min_element(least_over_t.begin(), least_over_t.end());
    CHECK(whole_minimum(limited).value <= optimum.value + 1e-6);
  });
}

}  // namespace
}  // namespace graphl0::detail
