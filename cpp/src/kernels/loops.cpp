// Built once for each instruction set, into the namespace GRAPHL0_ISA. The loops have fixed widths
// so that compilers vectorise them without reordering any sum.
#include <cstring>

#include "kernels/kernels.hpp"

#ifdef GRAPHL0_BYTES
#include "kernels/bytes.hpp"
#endif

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

void sum_strip(int columns, const ptrdiff_t* starts, const StripTerm* terms,
               const std::int16_t* __restrict strip, const std::int16_t* limits,
               StripSums* __restrict sums) {
  std::uint16_t bit[kStripEntries];
  for (unsigned l = 0; l < kStripEntries; ++l) bit[l] = static_cast<std::uint16_t>(1U << l / 4);
  for (int c = 0; c < columns; ++c) {
    std::int16_t values[kStripEntries];
    for (std::int16_t& value : values)
      value = static_cast<std::int16_t>((starts[c + 1] - starts[c]) / 2);
    for (ptrdiff_t k = starts[c]; k < starts[c + 1]; ++k) {
      const std::int16_t* row = strip + ptrdiff_t{terms[k].row} * kStripEntries;
      const std::int16_t weight = terms[k].weight;
      for (int l = 0; l < kStripEntries; ++l)
        values[l] = static_cast<std::int16_t>(values[l] + ((row[l] * weight) >> 16));
    }
    for (int l = 0; l < kStripEntries; ++l) sums[c].values[l] = values[l];
    std::uint16_t flags[kStripEntries];
    for (int l = 0; l < kStripEntries; ++l) {
      const auto size = static_cast<std::int16_t>(values[l] < 0 ? -values[l] : values[l]);
      flags[l] = static_cast<std::uint16_t>(-static_cast<int>(size > limits[c]) & bit[l]);
    }
    std::uint64_t words[kStripEntries / 4];
    std::memcpy(words, flags, sizeof words);
    std::uint64_t passed = 0;
    for (const std::uint64_t word : words) passed |= word;
    sums[c].passed = passed;
  }
}

bool test_rows(int count, const float* __restrict values, const RowFactors& rows,
               const ColumnTest& column, std::uint32_t* __restrict passed) {
  const float* __restrict scale = rows.scale;
  const float* __restrict slack = rows.slack;
  const float* __restrict level = rows.level;
  const ColumnTest test = column;
  std::uint32_t masks[kStripRows];
  std::uint32_t any = 0;
  for (int k = 0; k < count; ++k) {
    const float value = values[k] > -values[k] ? values[k] : -values[k];
    const float size = value * scale[k] * test.scale + slack[k] + test.slack;
    masks[k] =
        0U - static_cast<std::uint32_t>(size * size > test.constant + test.per_level * level[k]);
    any |= masks[k];
  }
  if (any == 0) return false;
  for (int k = count; k % kLanes != 0; ++k) masks[k] = 0;
  std::uint32_t bit[kLanes];
  for (int l = 0; l < kLanes; ++l) bit[l] = std::uint32_t{1} << static_cast<unsigned>(l);
  for (int first = 0; first < count; first += kLanes) {
    std::uint32_t bits = 0;
    for (int l = 0; l < kLanes; ++l) bits |= masks[first + l] & bit[l];
    passed[first / kLanes] = bits;
  }
  return true;
}

}  // namespace

const Kernels kKernels{GRAPHL0_QUOTE(GRAPHL0_ISA_NAME),
                       dot,
                       sparse_dot,
                       axpy<double, double>,
                       combine<double, double>,
                       combine<float, std::int16_t>,
                       sum_strip,
                       test_rows,
#ifdef GRAPHL0_BYTES
                       bytes::products};
#else
                       nullptr};
#endif

}  // namespace graphl0::detail::GRAPHL0_ISA
// NOLINTEND(*-avoid-c-arrays)
