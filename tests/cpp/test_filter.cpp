// The low-precision pass of a scan against exact products.
#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "descent/filter.hpp"
#include "descent/tiles.hpp"
#include "runtime/wire.hpp"
#include "support/random.hpp"
#include "support/workbench.hpp"

namespace graphl0::detail {
namespace {

/// Unit vectors of awkward kinds. Copies and negated copies give the largest sums that can arise.
std::vector<std::vector<double>> draw_vectors(Random& random, int count, int n) {
  std::vector<std::vector<double>> vectors;
  vectors.reserve(count);
  for (int k = 0; k < count; ++k) {
    std::vector<double> x(n);
    const int kind = random.integer(0, k == 0 ? 3 : 5);
    const int other = random.integer(0, std::max(k - 1, 0));
    for (int s = 0; s < n; ++s) {
      if (kind == 0) x[s] = random.uniform(-1, 1);
      if (kind == 1) x[s] = random.log_uniform(1e-30, 1e30);
      if (kind == 2) x[s] = 1;
      if (kind == 3) x[s] = s < 3 ? 1 : 0;
      if (kind >= 4) x[s] = (kind == 4 ? 1 : -1) * vectors[other][s];
    }
    const double norm = std::sqrt(select_kernels().dot(n, x.data(), x.data()));
    for (double& entry : x) entry /= norm;
    vectors.push_back(std::move(x));
  }
  return vectors;
}

RoundedVectors rounded(const std::vector<std::vector<double>>& vectors, int first, int end,
                       Precision precision) {
  RoundedVectors block(end - first, count_of(vectors[0]), precision);
  for (int k = first; k < end; ++k) block.set(k - first, vectors[k].data(), 1);
  return unpack<RoundedVectors>(pack(block));
}

using Scores = std::vector<std::pair<int, float>>;

/// Every vector's hits among all, with the rows cut in two at `cut`. A score is a squared size.
std::vector<Scores> scan(const std::vector<std::vector<double>>& vectors, Precision precision,
                         const char* simd, int wanted, int cut) {
  const int count = count_of(vectors);
  ThreadPool pool(1);
  Monitor monitor({}, {});
  const Blas blas;
  const Context context{pool, monitor, select_kernels(simd), blas};
  const RoundedVectors columns = rounded(vectors, 0, count, precision);
  const std::vector<float> levels(count);
  const auto scan_rows = [&](int first, int end) {
    std::vector<Shortlist> lists;
    lists.reserve(count);
    for (int c = 0; c < count; ++c)
      lists.emplace_back(
          ColumnRequest{{columns.scales()[c], columns.slacks()[c], 1, 0}, 0, 9, wanted});
    scan_tile(rounded(vectors, first, end, precision), first, levels.data(), columns, lists,
              context);
    return lists;
  };
  std::vector<Shortlist> lists = scan_rows(cut, count);
  std::vector<Shortlist> others = scan_rows(0, cut);
  std::vector<Scores> scores(count);
  for (int c = 0; c < count; ++c) {
    lists[c].merge(others[c].finish());
    for (const Hit& hit : lists[c].finish()) scores[c].emplace_back(hit.partner, hit.score);
  }
  return scores;
}

TEST_CASE("a tile never understates a product, and overstates it by little") {
  for_each_seed(16, [](Random& random) {
    const int n = random.pick({1, 3, 30, 127, 128, 500, 1030});
    const int count = random.pick({1, 7, 45});
    const Precision precision =
        random.pick({Precision::bytes, Precision::bytes, Precision::floats});
    const auto vectors = draw_vectors(random, count, n);
    const std::vector<Scores> scores = scan(vectors, precision, "", count, 0);
    for (int c = 0; c < count; ++c) {
      REQUIRE(count_of(scores[c]) == count);
      for (const auto& [row, score] : scores[c]) {
        const double exact = select_kernels().dot(n, vectors[row].data(), vectors[c].data());
        const double excess = std::sqrt(score) - std::abs(exact);
        CHECK(excess >= 0);
        CHECK(excess <= (precision == Precision::bytes ? 3 * RoundedVectors::kByteSlack : 3e-4));
      }
    }
  });
}

TEST_CASE("shortlists are the same on every instruction set, however the rows are cut") {
  for_each_seed(6, [](Random& random) {
    const int count = random.pick({13, 70, 290});
    const auto vectors = draw_vectors(random, count, random.pick({5, 130, 300}));
    const int wanted = random.integer(1, 12);
    std::vector<Scores> expected = scan(vectors, Precision::bytes, "baseline", count, 0);
    for (Scores& scores : expected) scores.resize(wanted);
    for (const char* simd : {"baseline", "avx2", "avx512"})
      CHECK(scan(vectors, Precision::bytes, simd, wanted, random.integer(0, count)) == expected);
  });
}

/// Each column's level lies just below its strongest half or one of the next few.
FilterRequest draw_request(Random& random, const Columns& theta) {
  const Covariance& covariance = theta.covariance();
  FilterRequest request{{}, random.pick({0.25, 0.8}), random.integer(1, 3)};
  const double ridge = random.pick({0.0, 1.0}) * covariance.variance[0] / theta.diagonal(0);
  for (int j = 0; j < covariance.p; ++j) {
    std::vector<double> gains(covariance.p);
    for (int k = 0; k < covariance.p; ++k) {
      gains[k] =
          square(theta.gradient(k, j)) / (covariance.variance[k] / theta.diagonal(j) + ridge);
    }
    std::sort(gains.rbegin(), gains.rend());
    const double level = gains[random.integer(0, random.pick({9, 9, 60}))] * (1 - 1e-9);
    request.levels.push_back({level, level * ridge});
  }
  return request;
}

/// Checks that a pass visits each column once and misses no half. Returns how many halves pass.
int check_pass(const Columns& theta, const FilterRequest& request, const Context& context,
               ScanMemory* memory) {
  const Covariance& covariance = theta.covariance();
  std::vector<std::set<int>> found(covariance.p);
  std::vector<int> visits(covariance.p);
  filter_pairs(theta, request, context, memory, [&](int j, const std::vector<Hit>& hits) {
    ++visits[j];
    for (const Hit& hit : hits) {
      if (hit.score >= 1) found[j].insert(hit.partner);
    }
  });
  CHECK(visits == std::vector<int>(covariance.p, 1));
  int passing = 0;
  for (int j = 0; j < covariance.p; ++j) {
    const EntryLevel level = request.levels[j];
    for (int k = 0; k < covariance.p; ++k) {
      const double curvature = covariance.variance[k] / theta.diagonal(j);
      if (square(theta.gradient(k, j)) <= level.per_curvature * curvature + level.constant)
        continue;
      ++passing;
      CHECK(found[j].count(k) == 1);
    }
  }
  return passing;
}

TEST_CASE("a pass over S misses no half, in strips or by whole rows") {
  int passing = 0;
  for_each_seed(30, [&](Random& random) {
    const Instance instance = draw_instance(random, random.pick({64, 65, 150, 330}), false, 200);
    Switches switches = draw_switches(random);
    switches.forces_sample_state = false;
    const Workbench bench(instance, switches, random.integer(1, 3));
    const Estimate point = draw_estimate(random, instance, random.uniform(1, 25) / instance.p);
    const Columns theta(point, bench.problem.covariance);
    passing += check_pass(theta, draw_request(random, theta), bench.context, nullptr);
  });
  CHECK(passing > 10000);
}

TEST_CASE("a pass that remembers the last one misses no half, however far the point has moved") {
  int reused = 0;
  int passing = 0;
  for_each_seed(24, [&](Random& random) {
    const Instance instance = draw_instance(random, 70, false);
    Switches switches;
    switches.forces_sample_state = true;
    const Workbench bench(instance, switches);
    Estimate point = draw_estimate(random, instance, 2.0 / instance.p);
    ScanMemory memory;
    for (int pass = 0; pass < 6; ++pass) {
      const Columns theta(point, bench.problem.covariance);
      const std::vector<ScanMemory::Column> before = memory.columns;
      passing += check_pass(theta, draw_request(random, theta), bench.context, &memory);
      for (Index j = 0; j < length(before); ++j)
        reused += before[j].values == memory.columns[j].values ? 1 : 0;
      const double step = random.pick({1e-3, 0.1, 0.5});
      for (Entry& entry : point.entries) entry.value *= 1 + random.uniform(-step, step);
      for (double& diagonal : point.diagonal) diagonal *= 1 + random.uniform(-step, step);
    }
  });
  CHECK(passing > 1000);
  CHECK(reused > 500);
}

}  // namespace
}  // namespace graphl0::detail
