// The hot loops. This header and loops.cpp use no library templates or inline functions: the
// linker would keep one copy of those, perhaps the one built for a wider instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace graphl0::detail {

/// A scan handles this many rows of S at once, one in each vector lane.
inline constexpr int kLanes = 32;

/// Lane l of column j passes if (|value| + slack)^2 > lane_a[l] column_a[j] + lane_b[l]
/// column_b[j].
struct LaneTest {
  const float* lane_a;
  const float* lane_b;
  const float* column_a;
  const float* column_b;
  float slack;
};

/// Every build of these adds in the same order and fuses nothing, so all give the same bits.
struct Kernels {
  const char* name;

  double (*dot)(std::ptrdiff_t n, const double* x, const double* y);

  /// The sum over k < n of x[k] y[index[k]].
  double (*sparse_dot)(std::ptrdiff_t n, const double* x, const int* index, const double* y);

  /// y += a x
  void (*axpy)(std::ptrdiff_t n, double a, const double* x, double* y);

  /// y = the sum over k < count of weights[k] vectors[k]
  void (*combine)(std::ptrdiff_t n, int count, const double* weights, const double* const* vectors,
                  double* y);

  /// The same in float32, for vectors of whole numbers.
  void (*combine_coarse)(std::ptrdiff_t n, int count, const float* weights,
                         const std::int16_t* const* vectors, float* y);

  /// panel[k][l] = source[k stride + l] scale[k] lane_scale[l] for k < rows and l < lanes; the
  /// other lanes become zero.
  void (*pack_panel)(int rows, int lanes, const double* source, std::ptrdiff_t stride,
                     const double* scale, const double* lane_scale, float* panel);

  /// tile[j] = the sum over k in [start[j], start[j + 1]) of weight[k] panel[row[k]], for
  /// j < columns. Each tile[j] and panel[k] is kLanes wide.
  void (*panel_product)(int columns, const std::ptrdiff_t* start, const int* row,
                        const float* weight, const float* panel, float* tile);

  /// Sets bit l of passed[j] where lane l of column j passes. Column j starts at tile[j stride].
  void (*test_lanes)(int columns, const float* tile, std::ptrdiff_t stride, const LaneTest& test,
                     std::uint32_t* passed);
};

namespace baseline {
extern const Kernels kKernels;
}
namespace avx2 {
extern const Kernels kKernels;
}
namespace avx512 {
extern const Kernels kKernels;
}

/// The widest build that this processor runs, no wider than `ceiling` ("baseline", "avx2",
/// "avx512", or empty for no ceiling).
const Kernels& select_kernels(const char* ceiling);

/// select_kernels() under the ceiling in GRAPHL0_SIMD.
const Kernels& select_kernels();

}  // namespace graphl0::detail
