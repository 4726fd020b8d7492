// The hot loops. This header and loops.cpp use no library templates or inline functions: the
// linker would keep one copy of those, perhaps the one built for a wider instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace graphl0::detail {

/// A scan tests up to this many rows of a column at once, and reports on them in words of kLanes
/// bits.
inline constexpr int kStripRows = 256;
inline constexpr int kLanes = 32;

/// Row k passes if (|value| rows.scale[k] scale + rows.slack[k] + slack)^2 exceeds
/// constant + per_level rows.level[k].
struct ColumnTest {
  float scale;
  float slack;
  float constant;
  float per_level;
};
struct RowFactors {
  const float* scale;
  const float* slack;
  const float* level;
};

// Vectors of bytes have entries in [-63, 63], in words of four, and words in chunks of 32. A half
// chunk is the first two or the last two entries of its words. Its norm is at most 181, so that by
// Cauchy-Schwarz the product of two halves fits in 16 bits.
//
// A column is its words, and then a word for each chunk with the 16-bit sums of the two halves.
// Rows come in panels of kLanes, with their words interleaved. Their entries have kByteOffset
// added, since x86 wants one side unsigned; the columns' sums take its effect away again.
inline constexpr int kWordBytes = 4;
inline constexpr int kChunkWords = 32;
inline constexpr int kLargestHalfNorm = 181;
inline constexpr int kByteOffset = 64;
inline constexpr int kByteColumns = 6;

// A strip has kStripEntries 16-bit numbers from each of some rows. A column is a sum of terms, each
// a row times a weight over 2^16, rounded down. Half the number of terms is added to centre that.
inline constexpr int kStripEntries = 64;
struct StripTerm {
  int row;
  std::int16_t weight;
};
struct StripSums {
  std::int16_t values[kStripEntries];  // NOLINT(*-avoid-c-arrays)
  /// Four 16-bit words, as they lie in memory. Bit g of word q is set if the size of value
  /// 4 g + q exceeds the limit. That order is the quickest to make without intrinsics.
  std::uint64_t passed;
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

  /// Column c has the terms [starts[c], starts[c + 1]). No sum may leave 16 bits.
  void (*sum_strip)(int columns, const std::ptrdiff_t* starts, const StripTerm* terms,
                    const std::int16_t* strip, const std::int16_t* limits, StripSums* sums);

  /// Sets bit k % kLanes of passed[k / kLanes] where row k < count passes, and returns true; or
  /// returns false if none does.
  bool (*test_rows)(int count, const float* values, const RowFactors& rows, const ColumnTest& test,
                    std::uint32_t* passed);

  /// tile[c kStripRows + k] = the inner product of row k < rows with column c < kByteColumns. It is
  /// null where the instruction set has nothing faster than floats.
  void (*byte_products)(int words, int rows, const std::int8_t* panels,
                        const std::int8_t* const* columns, float* tile);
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
namespace vnni {  // AVX-512 with its dot product of bytes.
extern const Kernels kKernels;
}
namespace neon {  // With its dot product of bytes.
extern const Kernels kKernels;
}

/// The widest build that this processor runs, no wider than `ceiling` ("baseline", "avx2",
/// "avx512", "neon", or empty for no ceiling).
const Kernels& select_kernels(const char* ceiling);

/// select_kernels() under the ceiling in GRAPHL0_SIMD.
const Kernels& select_kernels();

}  // namespace graphl0::detail
