#include "correlation/attenuation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/dense.hpp"

namespace graphl0::detail {
namespace {

// No combination of the columns may lose more than a part of its variance. That part grows from the
// least towards 1 as the rows for each column exceed this many, so the estimate is consistent.
constexpr double kLeastRemovable = 0.35;
constexpr double kRowsPerColumn = 20;
constexpr int kBisections = 6;

/// One n serves all pairs, so it must not flatter any column by more than this factor.
constexpr double kMostFlattery = 1.2;
constexpr double kHarmlessBlur = 1.7;  // About that of an evenly split yes or no.

DenseCholesky factor_of(const Eigen::MatrixXd& matrix, const Context& context) {
  Buffer<double> upper(matrix.size());
  Eigen::Map<Eigen::MatrixXd>(upper.data(), matrix.rows(), matrix.cols()) =
      matrix.triangularView<Eigen::Upper>();
  return {std::move(upper), static_cast<int>(matrix.rows()), context};
}

}  // namespace

Correlations disattenuate(Buffer<double> of_scores, const Buffer<double>& latent,
                          const Eigen::VectorXd& information, Index rows, const Context& context) {
  const Index p = information.size();
  // Scores in these units are the latent variables plus noise, of variance 1 / information - 1.
  const Eigen::VectorXd units = information.cwiseSqrt().cwiseInverse();
  Eigen::Map<Eigen::MatrixXd> matrix(of_scores.data(), p, p);
  const Eigen::MatrixXd noisy = matrix.cwiseProduct(units * units.transpose());
  const Eigen::MatrixXd noise = noisy - Eigen::Map<const Eigen::MatrixXd>(latent.data(), p, p);
  const double removable = std::max(
      kLeastRemovable, 1 - kRowsPerColumn * static_cast<double>(p) / static_cast<double>(rows));
  const auto is_bearable = [&](double share) {
    return factor_of(removable * noisy - share * noise, context).rank() == p;
  };
  double share = is_bearable(1) ? 1 : 0;
  for (int k = 1; k <= kBisections && share < 1; ++k) {
    if (is_bearable(share + std::ldexp(1.0, -k))) share += std::ldexp(1.0, -k);
  }
  if (share == 0) return {std::move(of_scores)};

  // The removed noise still blurs each column's residual, whose variance is 1 / precision. A
  // partial correlation's variance grows by the product of its two columns' factors.
  Eigen::MatrixXd blend = noisy - share * noise;
  const Buffer<double> precision = factor_of(blend, context).inverse(context);
  Eigen::ArrayXd residual(p);
  for (Index j = 0; j < p; ++j) residual[j] = 1 / precision[j * p + j];
  const Eigen::ArrayXd removed = share * noise.diagonal();
  Eigen::ArrayXd blur = 1 + removed / residual;

  // A column that is blurred far more than most, as a rare or a copied item is, keeps some of its
  // noise. Then only its own pairs are weakened, and n stays.
  Eigen::ArrayXd sorted = blur;
  const Index usual = divide_up((p - 1) * 3, Index{4});
  std::nth_element(sorted.begin(), sorted.begin() + usual, sorted.end());
  blur = blur.min(std::max(kMostFlattery * sorted[usual], kHarmlessBlur));
  const Eigen::ArrayXd kept = (residual + removed) / blur - residual;
  blend.diagonal().array() += kept;

  const Eigen::VectorXd scale = blend.diagonal().cwiseSqrt().cwiseInverse();
  matrix = blend.cwiseProduct(scale * scale.transpose());
  matrix.diagonal().setOnes();
  const double inflation = blur.mean() * std::max(blur.mean(), blur.maxCoeff() / kMostFlattery);
  return {std::move(of_scores), share, 1 / inflation, (removed - kept) * information.array()};
}

}  // namespace graphl0::detail
