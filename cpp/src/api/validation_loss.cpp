#include <algorithm>
#include <cmath>
#include <vector>

#include "graphl0/path.hpp"
#include "kernels/kernels.hpp"
#include "runtime/common.hpp"

namespace graphl0 {

double validation_loss(const SparseMatrix& precision, MatrixView samples,
                       const std::vector<double>& location) {
  using detail::Index;
  using detail::reject;
  constexpr Index kRowsAtOnce = 64;
  const Index p = precision.cols();
  if (precision.rows() != p)
    reject("precision must be square, but is ", precision.rows(), " x ", p);
  if (samples.cols != p)
    reject("validation has ", samples.cols, " columns, but the graph has ", p, " variables");
  if (samples.rows < 1) reject("validation has no rows");
  if (detail::length(location) != p)
    reject("location has ", location.size(), " entries, but needs ", p);
  double loss = 0;
  std::vector<double> diagonal(p);
  for (Index j = 0; j < p; ++j) {
    diagonal[j] = precision.coeff(j, j);
    if (!(diagonal[j] > 0))
      reject("precision needs a positive diagonal, but has ", diagonal[j], " in column ", j);
    loss -= std::log(diagonal[j]);
  }

  const detail::Kernels& kernels = detail::select_kernels();
  std::vector<double> centered(kRowsAtOnce * p);
  std::vector<double> residual(kRowsAtOnce);
  for (Index first = 0; first < samples.rows; first += kRowsAtOnce) {
    const Index rows = std::min(kRowsAtOnce, samples.rows - first);
    for (Index j = 0; j < p; ++j) {
      for (Index k = 0; k < rows; ++k) {
        const double value =
            samples.data[(first + k) * samples.row_stride + j * samples.col_stride];
        if (!std::isfinite(value))
          reject("validation holds a non-finite value in column ", j, ", row ", first + k);
        centered[j * kRowsAtOnce + k] = value - location[j];
      }
    }
    for (Index j = 0; j < p; ++j) {
      std::fill(residual.begin(), residual.end(), 0.0);
      for (SparseMatrix::InnerIterator entry(precision, j); entry; ++entry) {
        kernels.axpy(rows, entry.value(), &centered[entry.row() * kRowsAtOnce], residual.data());
      }
      loss += kernels.dot(rows, residual.data(), residual.data()) /
              (diagonal[j] * static_cast<double>(samples.rows));
    }
  }
  if (std::isnan(loss)) reject("precision and location must be finite");
  return loss;
}

}  // namespace graphl0
