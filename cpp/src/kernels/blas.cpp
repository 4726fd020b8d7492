#include "kernels/blas.hpp"

#include <cmath>
#include <stdexcept>
#include <vector>

// A program that embeds us may build Eigen's products for a wider instruction set, and the linker
// would mix its pieces with ours. No Eigen type leaves this file, so it gets its own namespace.
#define Eigen graphl0_eigen
#include <Eigen/Core>
#include <Eigen/Eigenvalues>

#ifdef GRAPHL0_LINKED_BLAS
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*);
void sgemm_(const char*, const char*, const int*, const int*, const int*, const float*,
            const float*, const int*, const float*, const int*, const float*, float*, const int*);
}
// NOLINTEND(readability-identifier-naming)
#endif

namespace graphl0::detail {
namespace {

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using View = Eigen::Map<Matrix<T>, 0, Eigen::OuterStride<>>;
template <class T>
using ConstView = Eigen::Map<const Matrix<T>, 0, Eigen::OuterStride<>>;

template <class T>
void multiply(Blas::Gemm<T> gemm, int m, int n, int k, T alpha, const T* a, int lda, const T* b,
              int ldb, T beta, T* c, int ldc) {
  if (gemm != nullptr) {
    gemm("T", "N", &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &ldc);
    return;
  }
  View<T> product(c, m, n, Eigen::OuterStride<>(ldc));
  if (beta == 0) {
    product.setZero();
  } else {
    product *= beta;
  }
  product.noalias() += alpha * (ConstView<T>(a, k, m, Eigen::OuterStride<>(lda)).transpose() *
                                ConstView<T>(b, k, n, Eigen::OuterStride<>(ldb)));
}

}  // namespace

Blas Blas::linked() {
#ifdef GRAPHL0_LINKED_BLAS
  return {dgemm_, sgemm_};
#else
  return {};
#endif
}

void Blas::inner_products(int m, int n, int k, double alpha, const double* a, int lda,
                          const double* b, int ldb, double beta, double* c, int ldc) const {
  multiply(dgemm, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

void Blas::inner_products(int m, int n, int k, float alpha, const float* a, int lda, const float* b,
                          int ldb, float beta, float* c, int ldc) const {
  multiply(sgemm, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

int Blas::cholesky(int n, double* a, int lda) const {
  View<double> u(a, n, n, Eigen::OuterStride<>(lda));
  if (dpotrf != nullptr) {
    int info = 0;
    dpotrf("U", &n, a, &lda, &info);
    if (info != 0) return info - 1;
    // Some libraries let a NaN pivot pass.
    for (int j = 0; j < n; ++j) {
      if (!(u(j, j) > 0)) return j;
    }
    return n;
  }
  // Eigen's own factorisation does not say where it failed.
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < j; ++i) {
      u(i, j) = (u(i, j) - u.col(i).head(i).dot(u.col(j).head(i))) / u(i, i);
    }
    const double pivot = u(j, j) - u.col(j).head(j).squaredNorm();
    if (!(pivot > 0)) return j;
    u(j, j) = std::sqrt(pivot);
  }
  return n;
}

void Blas::eigendecompose(int n, double* a, double* eigenvalues) const {
  constexpr int kMostForLapack = 32000;  // Its workspace is counted in 32 bits.
  int info = 0;
  if (dsyevd != nullptr && n <= kMostForLapack) {
    const int reals = 1 + 6 * n + 2 * n * n;
    const int integers = 3 + 5 * n;
    std::vector<double> real_work(reals);
    std::vector<int> integer_work(integers);
    dsyevd("V", "L", &n, a, &n, eigenvalues, real_work.data(), &reals, integer_work.data(),
           &integers, &info);
  } else {
    Eigen::Map<Matrix<double>> matrix(a, n, n);
    const Eigen::SelfAdjointEigenSolver<Matrix<double>> solver(matrix);
    matrix = solver.eigenvectors();
    Eigen::Map<Eigen::VectorXd>(eigenvalues, n) = solver.eigenvalues();
    info = solver.info();
  }
  if (info != 0) throw std::runtime_error("graphl0: an eigendecomposition did not converge");
}

void solve_transposed_upper(int n, int columns, const double* u, int ldu, double* b, int ldb) {
  View<double> right(b, n, columns, Eigen::OuterStride<>(ldb));
  ConstView<double>(u, n, n, Eigen::OuterStride<>(ldu))
      .transpose()
      .triangularView<Eigen::Lower>()
      .solveInPlace(right);
}

}  // namespace graphl0::detail
