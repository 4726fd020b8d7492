// The public functions on a precision matrix.
#include "gaussian/refit.hpp"

#include <algorithm>
#include <cmath>

#include "api/validation.hpp"
#include "gaussian/held_out.hpp"
#include "graphl0/gaussian.hpp"
#include "graphl0/path.hpp"
#include "runtime/runtime.hpp"

namespace graphl0 {

using detail::Index;
using detail::reject;

Model refit(const Data& data, const Result& result, const RefitConfig& config,
            const Callback& callback) {
  detail::validate(config);
  detail::validate(Penalty(result.l0, result.l2));
  if (result.precision.cols() != data.n_variables()) {
    reject("result has ", result.precision.cols(), " variables, but the data have ",
           data.n_variables());
  }
  const detail::DataStore& store = detail::DataStore::of(data);
  const detail::Runtime runtime(detail::Resources(config), callback, store.blas());
  runtime.context().monitor.enter(Phase::refit);
  return detail::refit(store, result, config.maximize_likelihood,
                       runtime.context().without(store.held_bytes()))
      .model;
}

double log_determinant(const SparseMatrix& precision) {
  return Gaussian{precision}.log_determinant();
}

double validation_loss(const SparseMatrix& precision, MatrixView samples,
                       const std::vector<double>& location) {
  constexpr Index kRowsAtOnce = 64;
  const Index p = precision.cols();
  if (precision.rows() != p)
    reject("precision must be square, but is ", precision.rows(), " x ", p);
  if (samples.cols != p)
    reject("validation has ", samples.cols, " columns, but the graph has ", p, " variables");
  if (samples.rows < 1) reject("validation has no rows");
  if (detail::length(location) != p)
    reject("location has ", location.size(), " entries, but needs ", p);
  for (Index j = 0; j < p; ++j) {
    const double diagonal = precision.coeff(j, j);
    if (!(diagonal > 0))
      reject("precision needs a positive diagonal, but has ", diagonal, " in column ", j);
  }

  const detail::Kernels& kernels = detail::select_kernels();
  double loss = 0;
  Eigen::MatrixXd deviations;
  for (Index first = 0; first < samples.rows; first += kRowsAtOnce) {
    deviations.resize(std::min(kRowsAtOnce, samples.rows - first), p);
    for (Index j = 0; j < p; ++j) {
      for (Index k = 0; k < deviations.rows(); ++k) {
        const double value = detail::at(samples, first + k, j);
        if (!std::isfinite(value))
          reject("validation holds a non-finite value in column ", j, ", row ", first + k);
        deviations(k, j) = value - location[j];
      }
    }
    const double share = static_cast<double>(deviations.rows()) / static_cast<double>(samples.rows);
    loss += share * detail::held_out_loss(precision, deviations, {}, kernels);
  }
  if (std::isnan(loss)) reject("precision and location must be finite");
  return loss;
}

}  // namespace graphl0
