// Every build of the hot loops against plain loops, and against the baseline bit for bit.
#include <cmath>
#include <cstdint>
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

TEST_CASE("a packed panel times sparse columns") {
  for_each_seed(30, [](Random& random) {
    const int rows = random.integer(1, 20);
    const int lanes = random.pick({kLanes, random.integer(1, kLanes)});
    const int stride = lanes + random.integer(0, 3);
    const int columns = random.integer(1, 6);
    const auto source = draw<double>(random, Index{rows} * stride);
    const auto scale = draw<double>(random, rows);
    const auto lane_scale = draw<double>(random, lanes);
    std::vector<Index> start{0};
    for (int j = 0; j < columns; ++j) start.push_back(start.back() + random.integer(0, 9));
    const auto row = draw_positions(random, start.back(), rows);
    const auto weight = draw<float>(random, start.back());

    std::vector<float> expected(Index{columns} * kLanes);
    for (int j = 0; j < columns; ++j) {
      for (Index k = start[j]; k < start[j + 1]; ++k) {
        for (int l = 0; l < lanes; ++l) {
          expected[j * kLanes + l] += static_cast<float>(weight[k] * source[row[k] * stride + l] *
                                                         scale[row[k]] * lane_scale[l]);
        }
      }
    }
    check_builds(expected, 1e-5, [&](const Kernels& kernels) {
      std::vector<float> panel(Index{rows} * kLanes, 7.0F);
      std::vector<float> tile(expected.size(), 7.0F);
      kernels.pack_panel(rows, lanes, source.data(), stride, scale.data(), lane_scale.data(),
                         panel.data());
      kernels.panel_product(columns, start.data(), row.data(), weight.data(), panel.data(),
                            tile.data());
      return tile;
    });
  });
}

TEST_CASE("the lanes that pass their levels") {
  for_each_seed(30, [](Random& random) {
    const int columns = random.integer(1, 9);
    const int stride = kLanes * random.integer(1, 2);
    const auto tile = draw<float>(random, Index{columns} * stride);
    const auto lane = draw<float>(random, Index{2} * kLanes);
    const auto column = draw<float>(random, Index{2} * columns);
    const LaneTest test{lane.data(), &lane[kLanes], column.data(), &column[columns], 0.05F};
    std::vector<std::uint32_t> expected(columns);
    for (int j = 0; j < columns; ++j) {
      for (unsigned l = 0; l < kLanes; ++l) {
        const float size = std::abs(tile[j * stride + l]) + test.slack;
        const float level = test.lane_a[l] * test.column_a[j] + test.lane_b[l] * test.column_b[j];
        if (size * size > level) expected[j] |= 1U << l;
      }
    }
    check_builds(expected, 0, [&](const Kernels& kernels) {
      std::vector<std::uint32_t> passed(columns);
      kernels.test_lanes(columns, tile.data(), stride, test, passed.data());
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
