#pragma once

namespace graphl0::detail {

/// Dense column-major algebra, through Fortran-style BLAS and LAPACK routines where they are given
/// and through Eigen where they are not.
struct Blas {
  template <class T>
  using Gemm = void (*)(const char*, const char*, const int*, const int*, const int*, const T*,
                        const T*, const int*, const T*, const int*, const T*, T*, const int*);
  using Factor = void (*)(const char*, const int*, double*, const int*, int*);
  using Spectrum = void (*)(const char*, const char*, const int*, double*, const int*, double*,
                            double*, const int*, int*, const int*, int*);

  Gemm<double> dgemm = nullptr;
  Gemm<float> sgemm = nullptr;
  Factor dpotrf = nullptr;
  Spectrum dsyevd = nullptr;

  /// The routines that this build was linked with, if any.
  static Blas linked();

  /// C = alpha A'B + beta C, where A is k x m and B is k x n.
  void inner_products(int m, int n, int k, double alpha, const double* a, int lda, const double* b,
                      int ldb, double beta, double* c, int ldc) const;
  void inner_products(int m, int n, int k, float alpha, const float* a, int lda, const float* b,
                      int ldb, float beta, float* c, int ldc) const;

  /// Overwrites the upper triangle of A with U, where A = U'U. Returns n, or the position of the
  /// first pivot that is not positive.
  int cholesky(int n, double* a, int lda) const;

  /// Overwrites the symmetric n x n matrix A with its eigenvectors, by rising eigenvalue.
  void eigendecompose(int n, double* a, double* eigenvalues) const;
};

/// Overwrites the n x columns matrix B with the solution X of U'X = B, for upper triangular U.
void solve_transposed_upper(int n, int columns, const double* u, int ldu, double* b, int ldb);

}  // namespace graphl0::detail
