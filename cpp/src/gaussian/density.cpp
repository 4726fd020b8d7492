#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>

#include "data/data_store.hpp"
#include "gaussian/sparse_cholesky.hpp"
#include "graphl0/gaussian.hpp"
#include "runtime/runtime.hpp"

namespace graphl0 {
namespace detail {
namespace {

template <class Use>
void with_each_factor(const Gaussian& gaussian, const Use& use) {
  run_to_the_end(gaussian.host, [&](const Context& context) {
    for (const Component& component : split_into_components(gaussian.precision)) {
      SparseCholesky factor(component, context);
      if (factor.bytes() > context.spare_bytes) {
        reject("the Cholesky factor of this graph needs ", format_bytes(factor.bytes()),
               " of memory, but only ", format_bytes(context.spare_bytes),
               " can be spared; raise memory_limit, or use a sparser graph");
      }
      if (!factor.factorize(component.values)) reject("precision is not positive definite");
      use(factor, component);
    }
  });
}

SparseMatrix block_on(const SparseMatrix& matrix, const std::vector<int>& variables) {
  std::vector<int> position(matrix.cols(), -1);
  for (int k = 0; k < count_of(variables); ++k) position[variables[k]] = k;
  SparseMatrix block(count_of(variables), count_of(variables));
  for (int k = 0; k < count_of(variables); ++k) {
    block.startVec(k);
    for (SparseMatrix::InnerIterator entry(matrix, variables[k]); entry; ++entry) {
      if (position[entry.row()] >= 0) block.insertBack(position[entry.row()], k) = entry.value();
    }
  }
  block.finalize();
  return block;
}

DensityTerms density_terms(const SparseMatrix& precision, MatrixView samples,
                           const std::vector<double>& location, const Context& context) {
  const auto p = static_cast<int>(precision.cols());
  if (samples.cols != p || length(location) != p)
    reject("samples and location must both have ", p, " variables, as precision does");
  DensityTerms terms;
  Eigen::VectorXd deviations(p);
  Pacer pacer(context.monitor);
  for (Index row = 0; row < samples.rows; ++row) {
    std::vector<int> missing;
    for (int j = 0; j < p; ++j) {
      const double value = at(samples, row, j);
      deviations[j] = std::isnan(value) ? 0 : value - location[j];
      if (std::isnan(value)) missing.push_back(j);
    }
    const Eigen::VectorXd product = precision * deviations;
    double distance = product.dot(deviations);
    double constant = (p - count_of(missing)) * std::log(2 * kPi);
    if (!missing.empty()) {
      // The observed entries' precision is the Schur complement of the missing ones'.
      const Eigen::SimplicialLDLT<SparseMatrix> factor(block_on(precision, missing));
      const Eigen::VectorXd coupling = product(missing);
      distance -= coupling.dot(factor.solve(coupling));
      constant += factor.vectorD().array().log().sum();
    }
    terms.distances.push_back(distance);
    terms.constants.push_back(constant);
    pacer.advance(precision.nonZeros() + 1000 * length(missing));
  }
  return terms;
}

}  // namespace
}  // namespace detail

double Gaussian::log_determinant() const {
  double total = 0;
  detail::with_each_factor(
      *this, [&](const auto& factor, const auto&) { total += factor.log_determinant(); });
  return total;
}

void Gaussian::write_covariance(double* out) const {
  std::fill_n(out, precision.rows() * precision.cols(), 0.0);
  detail::with_each_factor(
      *this, [&](const auto& factor, const auto&) { factor.write_inverse(out, precision.cols()); });
}

std::vector<double> Gaussian::variances() const {
  std::vector<double> diagonal(precision.cols());
  detail::with_each_factor(*this, [&](auto& factor, const detail::Component& component) {
    const std::vector<double> inverse = factor.inverse_on_graph();
    for (int k = 0; k < component.size(); ++k) diagonal[component.variables[k]] = inverse[k];
  });
  return diagonal;
}

DensityTerms Gaussian::density_terms(MatrixView samples,
                                     const std::vector<double>& location) const {
  return detail::run_to_the_end(host, [&](const detail::Context& context) {
    return detail::density_terms(precision, samples, location, context);
  });
}

}  // namespace graphl0
