// The penalties against a numerical minimiser, and the active set against a dense matrix.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "model/active_set.hpp"
#include "model/penalties.hpp"
#include "runtime/buffer.hpp"
#include "support/workbench.hpp"

namespace graphl0::detail {
namespace {

constexpr double kFar = 1e4;  // Beyond every minimiser that these tests can draw.

/// The least value of a convex function on an interval, by golden sections.
template <class Function>
double least_value(const Function& f, double low, double high) {
  constexpr double kShare = 0.3819660112501051;
  double a = low + kShare * (high - low);
  double b = high - kShare * (high - low);
  double at_a = f(a);
  double at_b = f(b);
  for (int step = 0; step < 90; ++step) {
    if (at_a < at_b) {
      high = std::exchange(b, a);
      a = low + kShare * (high - low);
      at_b = std::exchange(at_a, f(a));
    } else {
      low = std::exchange(a, b);
      b = high - kShare * (high - low);
      at_a = std::exchange(at_b, f(b));
    }
  }
  return std::min(at_a, at_b);
}

template <class Function>
double least_within_limit(const Function& f, const Price& price) {
  const double limit = std::min(price.limit, kFar);
  return least_value(f, -limit, limit);
}

/// psi by its definition: the least of cost z + ridge x^2 / z over |x| / limit <= z <= 1.
double psi(const Price& price, double x) {
  const auto paid = [&](double z) { return price.cost * z + price.ridge * x * x / z; };
  return least_value(paid, std::max(std::abs(x) / price.limit, 1e-300), 1);
}

/// Calls `test` with a price from each regime, and a parabola a x^2 + b x.
template <class Test>
void for_each_price(const Test& test) {
  for_each_seed(40, [&](Random& random) {
    const double cost = random.log_uniform(0.01, 2);
    const double ridge = random.log_uniform(0.01, 2);
    const double knee = std::sqrt(cost / ridge);
    for (const Price& price :
         {Price{cost, ridge, kInfinity}, Price{cost, 0, knee},
          Price{cost, ridge, knee * random.uniform(0.2, 1)},
          Price{cost, ridge, knee * random.uniform(1, 3)}, Price{cost, ridge, knee},
          Price{0, ridge, knee}, Price{cost, 0, kInfinity}}) {
      const double a = random.log_uniform(0.05, 5);
      const double b = 3 * random.normal() * std::sqrt(cost * (ridge + random.pick({0.0, a})));
      INFO("cost ", price.cost, ", ridge ", price.ridge, ", limit ", price.limit);
      test(price, a, b);
    }
  });
}

doctest::Approx near(double value) { return doctest::Approx(value).epsilon(1e-9); }

template <class Penalty>
double value_at_prox(const Penalty& penalty, double a, double b) {
  const double x = penalty.prox(a, b);
  return (a * x + b) * x + penalty.value(x);
}

TEST_CASE("each prox reaches the numerical minimum") {
  for_each_price([](const Price& price, double a, double b) {
    const double included = least_within_limit(
        [&](double x) { return (a * x + b) * x + price.cost + price.ridge * x * x; }, price);
    const double relaxed =
        least_within_limit([&](double x) { return (a * x + b) * x + psi(price, x); }, price);
    CHECK(value_at_prox(Included{price}, a, b) == near(included));
    CHECK(value_at_prox(L0L2{price}, a, b) == near(std::min(included, 0.0)));
    CHECK(value_at_prox(Perspective{price}, a, b) == near(relaxed));
  });
}

TEST_CASE("each conjugate is the numerical maximum") {
  for_each_price([](const Price& price, double, double alpha) {
    if (price.ridge == 0 && price.limit == kInfinity) {
      CHECK(Included{price}.conjugate(alpha) == kInfinity);
      CHECK(Perspective{price}.conjugate(alpha) == kInfinity);
      CHECK(Perspective{price}.conjugate(0) == 0);
      return;
    }
    const auto included = [&](double x) { return price.cost + (price.ridge * x - alpha) * x; };
    const auto relaxed = [&](double x) { return psi(price, x) - alpha * x; };
    CHECK(Included{price}.conjugate(alpha) == near(-least_within_limit(included, price)));
    CHECK(Perspective{price}.conjugate(alpha) == near(-least_within_limit(relaxed, price)));
  });
}

TEST_CASE("a negative ridge gains most at the limit") {
  CHECK(ridge_gain(-3, -0.5, 2) == 8);
  CHECK(ridge_gain(0, -0.5, 2) == 2);
  CHECK(ridge_gain(0, -0.5, kInfinity) == kInfinity);
}

TEST_CASE("psi has the value of its definition, and no penalty allows more than the limit") {
  for_each_price([](const Price& price, double, double b) {
    const double x = std::clamp(b, -price.limit, price.limit);
    CHECK(Perspective{price}.value(x) == near(psi(price, x)));
    if (price.limit == kInfinity) return;
    const double beyond = std::copysign(1.001 * price.limit, b);
    CHECK(Perspective{price}.value(beyond) == kInfinity);
    CHECK(Included{price}.value(beyond) == kInfinity);
    CHECK(L0L2{price}.value(beyond) == kInfinity);
  });
}

TEST_CASE("the best diagonal entry reaches the numerical minimum") {
  for_each_seed(40, [](Random& random) {
    const double variance = random.log_uniform(0.01, 100);
    const double explained = random.pick({0.0, random.log_uniform(0.01, 100)});
    const auto loss = [&](double t) { return variance * t + explained / t - std::log(t); };
    CHECK(loss(best_diagonal(variance, explained)) == near(least_value(loss, 1e-9, kFar)));
  });
}

TEST_CASE("the active set stays symmetric and sorted") {
  for_each_seed(20, [](Random& random) {
    const Instance instance = draw_instance(random, random.integer(2, 12));
    const int p = instance.p;
    const Workbench bench(instance);
    const Estimate start = draw_estimate(random, instance, 0.4);
    ActiveSet active(bench.problem, start);
    std::vector<double> dense(Index{p} * p);
    for (const auto& [pair, value] : start.entries) {
      dense[pair.i * p + pair.j] = dense[pair.j * p + pair.i] = value;
    }
    for (int i = 0; i < p; ++i) {
      for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
        if (random.chance(0.5)) continue;
        const int j = active.row(slot);
        dense[i * p + j] = dense[j * p + i] = random.pick({0.0, random.normal()});
        active.set_value(slot, dense[i * p + j]);
      }
    }
    REQUIRE(active.slots() == 2 * length(start.entries));
    for (int i = 0; i < p; ++i) {
      CHECK(std::is_sorted(active.rows(i), active.rows(i) + active.degree(i)));
      for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
        const int j = active.row(slot);
        CHECK(active.value(slot) == dense[i * p + j]);
        CHECK(active.row(active.twin(slot)) == i);
        CHECK((slot >= active.upper(i)) == (j > i));
        CHECK(active.included(slot) == (instance.state(Pair::of(i, j)) == PairState::included));
      }
    }
    for (const auto& [pair, value] : active.estimate().entries) {
      CHECK(value == dense[pair.i * p + pair.j]);
    }
  });
}

TEST_CASE("recycled buffers never overlap, and a freed one is used again") {
  for_each_seed(20, [](Random& random) {
    BufferPool buffer_pool;
    std::vector<Buffer<double>> buffers(6);
    for (int turn = 0; turn < 40; ++turn) {
      const int k = random.integer(0, count_of(buffers) - 1);
      buffers[k] = Buffer<double>(random.integer(1, 60), &buffer_pool);
      std::fill_n(buffers[k].data(), buffers[k].size(), k);
      for (int other = 0; other < count_of(buffers); ++other) {
        const Buffer<double>& buffer = buffers[other];
        CHECK(std::count(buffer.data(), buffer.data() + buffer.size(), other) == buffer.size());
      }
    }
    Buffer<double> freed(1000, &buffer_pool);
    freed[999] = 7;
    freed = {};
    CHECK(Buffer<double>(1000, &buffer_pool)[999] == 7);
  });
}

}  // namespace
}  // namespace graphl0::detail
