// Every build of the hot loops against plain loops, and against the baseline bit for bit.
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/common.hpp"
#include "support/random.hpp"

namespace graphl0::detail {
namespace {

template <class T>
std::vector<T> draw(Random& random, Index size) {
  std::vector<T> values(size);
  for (T& value : values) value = static_cast<T>(random.uniform(-1, 1));
  return values;
}

std::vector<int> draw_positions(Random& random, Index count, int size) {
  std::vector<int> positions(count);
  for (int& position : positions) position = random.integer(0, size - 1);
  return positions;
}

/// `run` gets a build and returns its output.
template <class T, class Run>
void check_builds(const std::vector<T>& expected, double tolerance, const Run& run) {
  const std::vector<T> baseline = run(select_kernels("baseline"));
  REQUIRE(baseline.size() == expected.size());
  for (Index k = 0; k < length(expected); ++k) {
    CHECK(std::abs(static_cast<double>(baseline[k]) - expected[k]) <= tolerance);
  }
  for (const char* ceiling : {"avx2", "avx512"}) CHECK(run(select_kernels(ceiling)) == baseline);
}

TEST_CASE("dense and sparse dot products") {
  for_each_seed(60, [](Random& random) {
    const int n = random.integer(0, 70);
    const auto x = draw<double>(random, n);
    const auto y = draw<double>(random, n);
    const auto index = draw_positions(random, n, n);
    std::vector<double> expected(2);
    for (int k = 0; k < n; ++k) {
      expected[0] += x[k] * y[k];
      expected[1] += x[k] * y[index[k]];
    }
    check_builds(expected, 1e-13, [&](const Kernels& kernels) {
      return std::vector{kernels.dot(n, x.data(), y.data()),
                         kernels.sparse_dot(n, x.data(), index.data(), y.data())};
    });
  });
}

TEST_CASE("combinations of vectors, at once and one by one") {
  for_each_seed(60, [](Random& random) {
    const int n = random.integer(0, 70);
    const int count = random.integer(0, 11);
    const auto matrix = draw<double>(random, Index{n} * count);
    const auto weights = draw<double>(random, count);
    std::vector<const double*> vectors(count);
    std::vector<double> expected(n);
    for (int v = 0; v < count; ++v) {
      vectors[v] = matrix.data() + Index{v} * n;
      for (int k = 0; k < n; ++k) expected[k] += weights[v] * vectors[v][k];
    }
    check_builds(expected, 1e-13, [&](const Kernels& kernels) {
      std::vector<double> y(n, 7.0);
      kernels.combine(n, count, weights.data(), vectors.data(), y.data());
      return y;
    });
    check_builds(expected, 1e-13, [&](const Kernels& kernels) {
      std::vector<double> y(n);
      for (int v = 0; v < count; ++v) kernels.axpy(n, weights[v], vectors[v], y.data());
      return y;
    });
  });
}

TEST_CASE("combinations of vectors of whole numbers") {
  for_each_seed(60, [](Random& random) {
    const int n = random.integer(0, 140);
    const int count = random.integer(0, 11);
    const auto weights = draw<float>(random, count);
    std::vector<std::int16_t> matrix(Index{n} * count);
    for (auto& entry : matrix) entry = static_cast<std::int16_t>(random.integer(-32767, 32767));
    std::vector<const std::int16_t*> vectors(count);
    std::vector<float> expected(n);
    for (int v = 0; v < count; ++v) {
      vectors[v] = matrix.data() + Index{v} * n;
      for (int k = 0; k < n; ++k) expected[k] += weights[v] * static_cast<float>(vectors[v][k]);
    }
    check_builds(expected, 0.1, [&](const Kernels& kernels) {
      std::vector<float> y(n, 7.0F);
      kernels.combine_coarse(n, count, weights.data(), vectors.data(), y.data());
      return y;
    });
  });
}

TEST_CASE("sums over a strip are within half a unit for each term, and marked if they pass") {
  for_each_seed(60, [](Random& random) {
    constexpr int kRows = 9;
    std::vector<std::int16_t> strip(Index{kRows} * kStripEntries);
    for (auto& entry : strip)
      entry = static_cast<std::int16_t>(random.pick({32767, -32767, random.integer(-999, 999)}));
    const int count = random.integer(1, 30);
    const int largest = 32767 / count;
    std::vector<StripTerm> terms;
    std::vector<double> expected(kStripEntries);
    for (const int row : draw_positions(random, count, kRows)) {
      const int weight = random.pick({largest, random.integer(-largest, largest)});
      terms.push_back({row, static_cast<std::int16_t>(weight)});
      for (int k = 0; k < kStripEntries; ++k)
        expected[k] += weight * strip[row * kStripEntries + k] / 65536.0;
    }
    const std::vector<Index> starts{0, count};
    const auto limit = static_cast<std::int16_t>(random.pick({-1, 0, 3000, 32767}));
    check_builds(expected, (count + 1) / 2.0, [&](const Kernels& kernels) {
      StripSums sums{};
      kernels.sum_strip(1, starts.data(), terms.data(), strip.data(), &limit, &sums);
      std::array<std::uint16_t, 4> words{};
      std::memcpy(words.data(), &sums.passed, sizeof words);
      for (int k = 0; k < kStripEntries; ++k)
        CHECK((words[k % 4] >> (k / 4) & 1) == (std::abs(sums.values[k]) > limit ? 1 : 0));
      return std::vector<double>(std::begin(sums.values), std::end(sums.values));
    });
  });
}

TEST_CASE("the rows that pass their levels") {
  for_each_seed(60, [](Random& random) {
    const int count = random.integer(1, kStripRows);
    const auto values = draw<float>(random, count);
    const auto factors = draw<float>(random, Index{3} * count);
    const RowFactors rows{factors.data(), &factors[count], &factors[Index{2} * count]};
    const ColumnTest test{0.7F, 0.05F, random.pick({0.5F, 2.0F, 9.0F}), 0.3F};
    std::vector<std::uint32_t> expected(kStripRows / kLanes);
    for (int k = 0; k < count; ++k) {
      const float size =
          std::abs(values[k]) * rows.scale[k] * test.scale + rows.slack[k] + test.slack;
      if (size * size > test.constant + test.per_level * rows.level[k])
        expected[k / kLanes] |= 1U << static_cast<unsigned>(k % kLanes);
    }
    check_builds(expected, 0, [&](const Kernels& kernels) {
      const std::vector<std::uint32_t> none(expected.size());
      std::vector<std::uint32_t> passed = none;
      CHECK(kernels.test_rows(count, values.data(), rows, test, passed.data()) ==
            (expected != none));
      return passed;
    });
  });
}

TEST_CASE("a ceiling on the instruction set is kept, and an unknown one refused") {
  CHECK(std::string(select_kernels("baseline").name) == "baseline");
  CHECK(std::string(select_kernels("avx2").name) != "avx512");
  CHECK_THROWS_AS(select_kernels("mmx"), std::invalid_argument);
}

}  // namespace
}  // namespace graphl0::detail
