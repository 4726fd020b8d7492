// Whole runs: certificates against enumeration, and results that no device or thread may change.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "api/entry_points.hpp"
#include "graphl0/graphl0.hpp"
#include "support/enumeration.hpp"

namespace graphl0::detail {
namespace {

Data data_of(const Instance& instance) {
  const Eigen::Map<const Eigen::MatrixXd> samples(instance.samples.data(), instance.n, instance.p);
  return Data::from_samples(samples, {true, false, {}});
}

Penalty penalty_of(const Instance& instance) {
  Penalty penalty(instance.l0, instance.l2);
  if (instance.big_m < kInfinity) penalty.big_m = instance.big_m;
  for (const auto& [i, j] : instance.forced) penalty.prior.forced.emplace_back(i, j);
  for (const auto& [i, j] : instance.forbidden) penalty.prior.forbidden.emplace_back(j, i);
  if (!instance.weights.empty()) {
    penalty.prior.l0_weights =
        Eigen::Map<const Eigen::MatrixXd>(instance.weights.data(), instance.p, instance.p);
  }
  return penalty;
}

SolveConfig draw_config(Random& random, const Instance& instance) {
  SolveConfig config;
  config.gap_tol = 0;
  config.time_limit.reset();
  config.bound = random.pick({Bound::automatic, Bound::columns,
                              instance.has_ridge_or_limit() ? Bound::perspective : Bound::columns});
  config.search = random.pick({Search::best, Search::breadth, Search::depth});
  config.local_search = random.chance(0.3);
  config.threads = random.pick({1, 3});
  return config;
}

Result run(const Instance& instance, const SolveConfig& config, const Switches& switches,
           const Callback& callback = {}) {
  return solve(data_of(instance), penalty_of(instance), config, nullptr, callback, switches);
}

void check_sound(const Instance& instance, const Result& result, double optimum) {
  // An objective is the difference of terms as large as the diagonal, and rounds accordingly.
  const Eigen::MatrixXd theta = result.precision;
  double rounding = rounding_at(optimum);
  for (int i = 0; i < instance.p; ++i) rounding += 1e-14 * theta(i, i) * instance.variance(i);
  CHECK(std::abs(result.objective - objective_at(instance, theta.data())) <= rounding);
  CHECK(result.objective >= optimum - rounding - 1e-9);
  CHECK(result.lower_bound <= optimum + rounding);
  for (const Progress& moment : result.history) CHECK(moment.lower_bound <= optimum + rounding);
}

TEST_CASE("solve finds and proves the enumerated optimum") {
  for_each_seed(60, [](Random& random) {
    const Instance instance = draw_instance(random, random.pick({2, 3, 4, 4, 5, 5, 5, 6}));
    INFO(instance.describe());
    const double optimum = whole_minimum(instance).value;
    SolveConfig config = draw_config(random, instance);
    const Switches switches = draw_switches(random);
    const bool must_close =
        (switches.ascends || config.bound == Bound::perspective) && instance.is_well_conditioned();
    config.node_limit = must_close ? 1'000'000 : 1000;
    CAPTURE(config.bound);
    const Result result = run(instance, config, switches);
    check_sound(instance, result, optimum);
    if (!must_close) return;
    CHECK(result.status == Status::certified);
    CHECK(result.abs_gap() <= config.abs_gap_tol);
  });
}

TEST_CASE("no bound passes the optimum, however the run is cut") {
  for_each_seed(40, [](Random& random) {
    Instance instance = draw_instance(random, random.pick({3, 3, 4, 4, 4, 5, 5, 5, 6, 7}));
    // Enumeration can afford about a dozen free pairs.
    for (const Pair& pair : instance.pairs()) {
      if (instance.state(pair) == PairState::free && !random.chance(25.0 / square(instance.p))) {
        auto& forbidden = instance.forbidden;
        forbidden.insert(std::lower_bound(forbidden.begin(), forbidden.end(), pair), pair);
      }
    }
    INFO(instance.describe());
    const double optimum = whole_minimum(instance).value;
    for (int cut = 0; cut < 3; ++cut) {
      SolveConfig config = draw_config(random, instance);
      config.node_limit = std::lround(random.log_uniform(1, 300));
      config.relaxation_tol = random.pick({1.0, 1e-2, 1e-5});
      int calls_left = random.pick({random.integer(1, 12), 1000});
      const Result result = run(instance, config, draw_switches(random),
                                [&](const Progress&) { return --calls_left == 0; });
      check_sound(instance, result, optimum);
      CHECK(result.stats.nodes + result.stats.column_nodes <= *config.node_limit);
    }
  });
}

/// Whether enumeration in long double can be trusted: the data or the penalty keep t v below 1e10.
bool can_enumerate(const Instance& instance) {
  double largest = 0;
  for (int i = 0; i < instance.p; ++i) largest = std::max(largest, instance.variance(i));
  std::vector<long double> shifted = instance.covariance;
  for (int i = 0; i < instance.p; ++i) shifted[i * instance.p + i] *= 1 - 1e-10L;
  return factorize(shifted, instance.p) ||
         largest * std::min(instance.big_m, 1 / std::sqrt(instance.l2)) < 1e7;
}

TEST_CASE("extreme problems end, with true figures or a refusal that says why") {
  for_each_seed(100, [](Random& random) {
    const Instance instance = draw_extreme_instance(random, random.integer(2, 5));
    INFO(instance.describe());
    SolveConfig config = draw_config(random, instance);
    config.threads = 1;
    // Each kind of limit has to end a run by itself.
    if (random.chance(0.5)) {
      config.node_limit = std::lround(random.log_uniform(1, 1000));
    } else {
      config.time_limit = random.log_uniform(1e-5, 1e-2);
    }
    Result result;
    try {
      result = run(instance, config, draw_switches(random));
    } catch (const std::invalid_argument& error) {
      INFO(error.what());
      CHECK(std::string(error.what()).find("l2") != std::string::npos);
      CHECK_FALSE(can_enumerate(instance));
      return;
    }
    const Eigen::MatrixXd theta = result.precision;
    const double objective = objective_at(instance, theta.data());
    REQUIRE(std::abs(result.objective - objective) <= 0.05 + rounding_at(objective));
    check_sound(
        instance, result,
        can_enumerate(instance) ? std::min(whole_minimum(instance).value, objective) : objective);
    if (instance.has_ridge_or_limit()) CHECK(std::isfinite(result.lower_bound));
  });
}

void check_identical(const Result& a, const Result& b) {
  CHECK((Eigen::MatrixXd(a.precision) == Eigen::MatrixXd(b.precision)));
  CHECK(a.objective == b.objective);
  CHECK(a.lower_bound == b.lower_bound);
  CHECK(a.status == b.status);
  CHECK(a.stats.nodes == b.stats.nodes);
  CHECK(a.stats.column_nodes == b.stats.column_nodes);
}

TEST_CASE("every thread count and instruction set gives the same bits") {
  for_each_seed(6, [](Random& random) {
    const Instance instance = draw_instance(random, random.integer(8, 18));
    INFO(instance.describe());
    SolveConfig config = draw_config(random, instance);
    config.node_limit = config.bound == Bound::perspective ? 25 : 300;
    config.threads = 1;
    Switches switches = draw_switches(random);
    switches.simd = "baseline";
    const Result first = run(instance, config, switches);
    for (const char* simd : {"avx2", "avx512"}) {
      switches.simd = simd;
      config.threads = 2 * *config.threads;
      check_identical(run(instance, config, switches), first);
    }
  });
}

TEST_CASE("both residual states, cached or not, reach the same root bound") {
  for_each_seed(6, [](Random& random) {
    const Instance instance = draw_instance(random, random.integer(8, 20), false);
    INFO(instance.describe());
    SolveConfig config;
    config.gap_tol = 0;
    config.time_limit.reset();
    config.node_limit = 1;
    config.relaxation_tol = 1e-7;
    config.local_search = false;
    const Result gram = run(instance, config, {});
    CHECK(gram.stats.gram_state);
    for (const bool caches : {true, false}) {
      Switches switches;
      switches.forces_sample_state = true;
      switches.caches_blocks = caches;
      const Result samples = run(instance, config, switches);
      CHECK_FALSE(samples.stats.gram_state);
      CHECK(std::abs(samples.lower_bound - gram.lower_bound) <=
            (instance.is_well_conditioned() ? 1e-5 : 1e-3));
    }
  });
}

TEST_CASE("a call keeps its samples while another computes S and frees them") {
  Random random(2);
  const Instance instance = draw_instance(random, 40, false, 80);
  const Eigen::Map<const Eigen::MatrixXd> samples(instance.samples.data(), instance.n, instance.p);
  const Penalty penalty(0.2, 0.1);
  Switches without_s;
  without_s.forces_sample_state = true;
  const Result alone = fit(Data::from_samples(samples), penalty, {}, nullptr, {}, without_s);

  const Data shared = Data::from_samples(samples);
  bool has_s = false;
  const Callback compute_s = [&](const Progress&) {
    has_s = graphl0::fit(shared, penalty).stats.gram_state;
    return false;
  };
  const Result beside = fit(shared, penalty, {}, nullptr, compute_s, without_s);
  CHECK(has_s);
  CHECK_FALSE(beside.stats.gram_state);
  CHECK(beside.objective == alone.objective);
}

TEST_CASE("a problem with no minimum is refused") {
  Random random(1);
  const Instance instance = draw_instance(random, 6);
  const Eigen::Map<const Eigen::MatrixXd> samples(instance.samples.data(), instance.n, instance.p);
  const Data too_few = Data::from_samples(samples.topRows(4));
  CHECK_THROWS_AS(graphl0::solve(too_few, {0.1, 0}), std::invalid_argument);
}

}  // namespace
}  // namespace graphl0::detail
