#include "gaussian/held_out.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace graphl0::detail {

double held_out_loss(const SparseMatrix& precision, const Eigen::MatrixXd& deviations,
                     const std::function<double(int, int)>& unobserved_moment,
                     const Kernels& kernels) {
  using Iterator = SparseMatrix::InnerIterator;
  const Index n = deviations.rows();
  const auto moment = [&](Index i, Index j) {
    double sum = 0;
    int count = 0;
    for (Index row = 0; row < n; ++row) {
      const double product = deviations(row, i) * deviations(row, j);
      sum += std::isnan(product) ? 0 : product;
      count += std::isnan(product) ? 0 : 1;
    }
    return count > 0 ? sum / count : unobserved_moment(static_cast<int>(i), static_cast<int>(j));
  };
  double loss = 0;
  std::vector<double> residual(n);
  for (Index j = 0; j < precision.cols(); ++j) {
    std::fill(residual.begin(), residual.end(), 0.0);
    for (Iterator a(precision, j); a; ++a)
      kernels.axpy(n, a.value(), &deviations(0, a.row()), residual.data());
    double form = kernels.dot(n, residual.data(), residual.data()) / static_cast<double>(n);
    if (std::isnan(form) && unobserved_moment) {
      form = 0;
      for (Iterator a(precision, j); a; ++a) {
        for (Iterator b = a; b; ++b)
          form += (a.row() == b.row() ? 1 : 2) * a.value() * b.value() * moment(a.row(), b.row());
      }
    }
    const double diagonal = precision.coeff(j, j);
    loss += form / diagonal - std::log(diagonal);
  }
  return loss;
}

}  // namespace graphl0::detail
