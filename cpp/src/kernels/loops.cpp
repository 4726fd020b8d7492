// Built once for each instruction set, into the namespace GRAPHL0_ISA. The loops have fixed widths
// so that compilers vectorise them without reordering any sum.
#include "kernels/kernels.hpp"

#define GRAPHL0_QUOTE_TOKEN(token) #token
#define GRAPHL0_QUOTE(macro) GRAPHL0_QUOTE_TOKEN(macro)

// NOLINTBEGIN(*-avoid-c-arrays): see kernels.hpp for why std::array is out.
namespace graphl0::detail::GRAPHL0_ISA {
namespace {

using std::ptrdiff_t;

double dot(ptrdiff_t n, const double* __restrict x, const double* __restrict y) {
  constexpr int kWidth = 16;
  double total = 0;
  ptrdiff_t k = 0;
  if (n >= kWidth) {
    double sums[kWidth] = {};
    for (; k + kWidth <= n; k += kWidth) {
      for (int l = 0; l < kWidth; ++l) sums[l] += x[k + l] * y[k + l];
    }
    for (int l = 0; l < 4; ++l) total += (sums[l] + sums[l + 4]) + (sums[l + 8] + sums[l + 12]);
  }
  for (; k < n; ++k) total += x[k] * y[k];
  return total;
}

double sparse_dot(ptrdiff_t n, const double* __restrict x, const int* __restrict index,
                  const double* __restrict y) {
  double sums[4] = {};
  ptrdiff_t k = 0;
  for (; k + 4 <= n; k += 4) {
    for (int l = 0; l < 4; ++l) sums[l] += x[k + l] * y[index[k + l]];
  }
  for (; k < n; ++k) sums[0] += x[k] * y[index[k]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

template <class Real, class Entry>
void axpy(ptrdiff_t n, Real a, const Entry* __restrict x, Real* __restrict y) {
  for (ptrdiff_t k = 0; k < n; ++k) y[k] += a * x[k];
}

template <class Real, class Entry>
void combine(ptrdiff_t n, int count, const Real* weights, const Entry* const* vectors,
             Real* __restrict y) {
  for (ptrdiff_t k = 0; k < n; ++k) y[k] = 0;
  int v = 0;
  // Four vectors in a pass: y is then read and written a quarter as often.
  for (; v + 4 <= count; v += 4) {
    const Entry* __restrict x0 = vectors[v];
    const Entry* __restrict x1 = vectors[v + 1];
    const Entry* __restrict x2 = vectors[v + 2];
    const Entry* __restrict x3 = vectors[v + 3];
    const Real a[4] = {weights[v], weights[v + 1], weights[v + 2], weights[v + 3]};
    for (ptrdiff_t k = 0; k < n; ++k) {
      y[k] += (a[0] * x0[k] + a[1] * x1[k]) + (a[2] * x2[k] + a[3] * x3[k]);
    }
  }
  for (; v < count; ++v) axpy(n, weights[v], vectors[v], y);
}

void prefetch_lanes([[maybe_unused]] const double* row) {
#ifdef __GNUC__
  for (int l = 0; l < kLanes; l += 8) __builtin_prefetch(row + l);
#endif
}

void pack_panel(int rows, int lanes, const double* __restrict source, ptrdiff_t stride,
                const double* __restrict scale, const double* __restrict lane_scale,
                float* __restrict panel) {
  constexpr int kAhead = 8;  // The stride defeats the hardware's own prefetching.
  for (int k = 0; k < rows; ++k, panel += kLanes) {
    const double* __restrict row = source + k * stride;
    if (lanes == kLanes) {
      if (k + kAhead < rows) prefetch_lanes(row + kAhead * stride);
      for (int l = 0; l < kLanes; ++l) {
        panel[l] = static_cast<float>(row[l] * scale[k] * lane_scale[l]);
      }
    } else {
      for (int l = 0; l < kLanes; ++l) panel[l] = 0;
      for (int l = 0; l < lanes; ++l) {
        panel[l] = static_cast<float>(row[l] * scale[k] * lane_scale[l]);
      }
    }
  }
}

void panel_product(int columns, const ptrdiff_t* __restrict start, const int* __restrict row,
                   const float* __restrict weight, const float* __restrict panel,
                   float* __restrict tile) {
  for (int j = 0; j < columns; ++j, tile += kLanes) {
    float sums[kLanes] = {};
    for (ptrdiff_t k = start[j]; k < start[j + 1]; ++k) {
      const float* __restrict values = panel + ptrdiff_t{row[k]} * kLanes;
      for (int l = 0; l < kLanes; ++l) sums[l] += weight[k] * values[l];
    }
    for (int l = 0; l < kLanes; ++l) tile[l] = sums[l];
  }
}

void test_lanes(int columns, const float* __restrict tile, ptrdiff_t stride, const LaneTest& test,
                std::uint32_t* __restrict passed) {
  std::uint32_t bit[kLanes];
  float lane_a[kLanes];
  float lane_b[kLanes];
  const float slack = test.slack;
  for (int l = 0; l < kLanes; ++l) {
    bit[l] = std::uint32_t{1} << static_cast<unsigned>(l);
    lane_a[l] = test.lane_a[l];
    lane_b[l] = test.lane_b[l];
  }
  for (int j = 0; j < columns; ++j, tile += stride) {
    const float a = test.column_a[j];
    const float b = test.column_b[j];
    std::uint32_t bits = 0;
    for (int l = 0; l < kLanes; ++l) {
      const float size = (tile[l] > -tile[l] ? tile[l] : -tile[l]) + slack;
      bits |=
          bit[l] & (0U - static_cast<std::uint32_t>(size * size > lane_a[l] * a + lane_b[l] * b));
    }
    passed[j] = bits;
  }
}

}  // namespace

const Kernels kKernels{GRAPHL0_QUOTE(GRAPHL0_ISA),
                       dot,
                       sparse_dot,
                       axpy<double, double>,
                       combine<double, double>,
                       combine<float, std::int16_t>,
                       pack_panel,
                       panel_product,
                       test_lanes};

}  // namespace graphl0::detail::GRAPHL0_ISA
// NOLINTEND(*-avoid-c-arrays)
