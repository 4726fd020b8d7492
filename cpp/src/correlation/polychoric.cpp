#include "correlation/polychoric.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "correlation/normal.hpp"
#include "correlation/shape.hpp"

namespace graphl0::detail {
namespace {

constexpr double kFarCut = 40;  // As good as infinite, and safe in a product with zero.

/// A value for each cell of a pair's table, or for each of the cells' corners.
using Grid = Eigen::Array<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, kMostLevels + 1,
                          kMostLevels + 1>;

/// The slope of a log-likelihood in the correlation, and an estimate of how fast it falls.
struct Slope {
  double value = 0;
  double information = 0;

  /// Adds `count` observations of a probability with this derivative. One that rounding has
  /// swallowed is a stray answer, which only a weaker correlation can explain.
  void add(double count, double probability, double derivative, double rho, double least) {
    const double ratio = probability > least ? derivative / probability
                                             : std::log(least) * 2 * rho / (1 - rho * rho);
    value += count * ratio;
    information += count * ratio * ratio;
  }
};

/// The root of slope(rho), by secant steps within a bracket.
template <class Function>
double likeliest_correlation(double start, const Function& slope) {
  constexpr double kLargest = 0.9999;
  constexpr double kLastStep = 1e-4;  // The error after it is far smaller.
  constexpr int kMostSteps = 60;
  double low = -kLargest;
  double high = kLargest;
  double rho = std::clamp(start, -0.95, 0.95);
  double last_rho = 0;
  double last_value = 0;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const Slope here = slope(rho);
    if (here.value == 0) break;
    (here.value > 0 ? low : high) = rho;
    const double secant = steps > 0 ? (last_value - here.value) / (rho - last_rho) : 0;
    const double next = rho + here.value / (secant > 0 ? secant : here.information);
    last_rho = rho;
    last_value = here.value;
    rho = low <= next && next <= high ? next : (low + high) / 2;
    if (std::abs(rho - last_rho) < kLastStep * (1 - rho * rho)) break;
  }
  return rho;
}

/// The bivariate normal density at the corners, times 2 pi sqrt(1 - rho^2).
Grid corner_heights(const LatentColumn& x, const LatentColumn& y, double rho) {
  Grid heights = Grid::Zero(x.levels() + 1, y.levels() + 1);
  const double factor = -1 / (2 * (1 - rho * rho));
  for (int b = 1; b < y.levels(); ++b) {
    for (int a = 1; a < x.levels(); ++a) {
      const double h = x.cuts[a];
      const double k = y.cuts[b];
      heights(a, b) = std::exp(factor * (h * h + k * k - 2 * rho * h * k));
    }
  }
  return heights;
}

/// What the correlation adds to the probability below each corner. By Plackett's identity it is the
/// integral of the density over the correlation, taken here over its arcsine by Gauss's rule. The
/// panels narrow towards a right angle, where the integrand is singular.
Grid corner_excess(const LatentColumn& x, const LatentColumn& y, double rho) {
  constexpr std::array kNodes{0.2386191860831969, 0.6612093864662645, 0.9324695142031521};
  constexpr std::array kWeights{0.4679139345726910, 0.3607615730481386, 0.1713244923791704};
  constexpr double kPanel = 0.3;  // Of the way that is left to a right angle.
  Grid excess = Grid::Zero(x.levels() + 1, y.levels() + 1);
  const double end = std::asin(std::abs(rho));
  for (double from = 0; from < end;) {
    const double to = std::min(end, from + kPanel * (kPi / 2 - from));
    const double half = std::copysign((to - from) / 2, rho);
    const double middle = std::copysign((to + from) / 2, rho);
    for (int k = 0; k < count_of(kNodes); ++k) {
      for (const double offset : {-half * kNodes[k], half * kNodes[k]})
        excess += half * kWeights[k] / (2 * kPi) * corner_heights(x, y, std::sin(middle + offset));
    }
    from = to;
  }
  return excess;
}

Grid within_cells(const Grid& corners) {
  const Index rows = corners.rows() - 1;
  const Index columns = corners.cols() - 1;
  return corners.bottomRightCorner(rows, columns) - corners.bottomLeftCorner(rows, columns) -
         corners.topRightCorner(rows, columns) + corners.topLeftCorner(rows, columns);
}

/// Whether some two rows are ordered one way by x, and the other way by y.
bool has_discord(const Grid& counts) {
  Index highest = 0;
  for (Index a = 0; a < counts.rows(); ++a) {
    if ((counts.row(a).head(highest) > 0).any()) return true;
    for (Index b = highest; b < counts.cols(); ++b) highest = counts(a, b) > 0 ? b : highest;
  }
  return false;
}

double polychoric(const LatentColumn& x, const LatentColumn& y, double start) {
  constexpr double kLeastProbability = 1e-13;
  Grid counts = Grid::Zero(x.levels(), y.levels());
  for (Index row = 0; row < length(x.level); ++row) {
    if (x.level[row] >= 0 && y.level[row] >= 0) counts(x.level[row], y.level[row]) += 1;
  }
  Grid independent(x.levels() + 1, y.levels() + 1);
  for (int a = 0; a <= x.levels(); ++a) independent.row(a) = normal_below(x.cuts[a]);
  for (int b = 0; b <= y.levels(); ++b) independent.col(b) *= normal_below(y.cuts[b]);
  // Empty cells can put the maximum at 1 or -1 on next to no evidence, as when two rare answers
  // never meet. A prior in proportion to 1 - rho^2 then keeps it as far inside as the evidence is
  // weak.
  const bool needs_prior = !has_discord(counts) || !has_discord(counts.rowwise().reverse());
  return likeliest_correlation(start, [&](double rho) {
    const double rest = 1 - rho * rho;
    const Grid cells = within_cells(independent + corner_excess(x, y, rho));
    const Grid slopes = within_cells(corner_heights(x, y, rho)) / (2 * kPi * std::sqrt(rest));
    Slope slope;
    if (needs_prior) slope = {-2 * rho / rest, 2 * (1 + rho * rho) / square(rest)};
    for (Index k = 0; k < counts.size(); ++k) {
      if (counts(k) > 0) slope.add(counts(k), cells(k), slopes(k), rho, kLeastProbability);
    }
    return slope;
  });
}

double polyserial(const LatentColumn& rating, const double* z, double start) {
  constexpr double kLeastProbability = 1e-300;
  return likeliest_correlation(start, [&](double rho) {
    const double inverse = 1 / std::sqrt(1 - rho * rho);
    Slope slope;
    for (Index row = 0; row < length(rating.level); ++row) {
      const int level = rating.level[row];  // NOLINT(bugprone-signed-char-misuse)
      if (level < 0 || std::isnan(z[row])) continue;
      // An interval above the mean is mirrored, so that its probability keeps its digits.
      const double side = rating.cuts[level] > rho * z[row] ? -1 : 1;
      double probability = 0;
      double derivative = 0;
      for (const int end : {level, level + 1}) {
        const double sign = end == level ? -1 : 1;
        const double cut = rating.cuts[end];
        const double t = (cut - rho * z[row]) * inverse;
        if (std::abs(cut) == kFarCut) {
          probability += side * cut > 0 ? 1 : 0;
        } else {
          probability += sign * side * normal_below(side * t);
          derivative += sign * normal_density(t) * (rho * cut - z[row]);
        }
      }
      slope.add(1, probability, derivative * inverse * square(inverse), rho, kLeastProbability);
    }
    return slope;
  });
}

}  // namespace

LatentColumn::LatentColumn(double* x, Index n) {
  const std::vector<double> values = rating_levels(x, n);
  if (values.empty()) return;
  level.assign(n, -1);
  std::vector<double> counts(values.size());
  double total = 0;
  for (Index row = 0; row < n; ++row) {
    if (std::isnan(x[row])) continue;
    const Index k = std::lower_bound(values.begin(), values.end(), x[row]) - values.begin();
    level[row] = static_cast<std::int8_t>(k);
    ++counts[k];
    ++total;
  }
  cuts = {-kFarCut};
  information = 0;
  std::vector<double> means;
  double below = 0;
  for (const double count : counts) {
    below += count;
    const double from = cuts.back();
    cuts.push_back(below < total ? normal_quantile(below / total) : kFarCut);
    means.push_back((normal_density(from) - normal_density(cuts.back())) * total / count);
    information += square(means.back()) * count / total;
  }
  for (Index row = 0; row < n; ++row) x[row] = level[row] < 0 ? x[row] : means[level[row]];
}

void fit_polychoric(const std::vector<LatentColumn>& columns, const Eigen::MatrixXd& scores,
                    Buffer<double>& correlation, const Context& context) {
  const int p = count_of(columns);
  context.pool.run(p, [&](int i) {
    Pacer pacer(context.monitor);
    for (int j = i + 1; j < p; ++j) {
      const LatentColumn& x = columns[i];
      const LatentColumn& y = columns[j];
      double& rho = correlation[Index{i} * p + j];
      // Zero marks a pair with no evidence, and one a copy.
      const bool is_settled = rho == 0 || std::abs(rho) > 1 - 1e-12;
      if (is_settled || !(x.is_rating() || y.is_rating())) continue;
      const double start = rho / std::sqrt(x.information * y.information);
      if (x.is_rating() && y.is_rating()) {
        rho = polychoric(x, y, start);
      } else {
        rho = polyserial(x.is_rating() ? x : y, &scores(0, x.is_rating() ? j : i), start);
      }
      correlation[Index{j} * p + i] = rho;
      pacer.advance(10'000 + 100 * scores.rows());
    }
  });
}

}  // namespace graphl0::detail
