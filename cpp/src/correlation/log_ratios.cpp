#include "correlation/log_ratios.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace graphl0::detail {
namespace {

/// Returns the means that it removed.
Eigen::VectorXd center_rows(Eigen::MatrixXd& values) {
  const auto is_missing = values.array().isNaN();
  const Eigen::VectorXd counts = (!is_missing).cast<double>().rowwise().sum();
  const Eigen::VectorXd sums = is_missing.select(0.0, values).rowwise().sum();
  Eigen::VectorXd means = sums.cwiseQuotient(counts.cwiseMax(1.0));
  values.colwise() -= means;
  return means;
}

/// A part is in proportion to its total, so the slope of their logarithms is about 1.
bool ignores_totals(const Eigen::ArrayXd& column, const Eigen::ArrayXd& totals) {
  constexpr double kMostSlope = 0.3;
  constexpr double kStandardErrors = 4;
  const auto is_seen = column > 0;
  const auto n = static_cast<double>(is_seen.count());
  if ((column <= 0).any() || n < 10) return false;
  const auto centred_logs = [&](const Eigen::ArrayXd& x) -> Eigen::ArrayXd {
    const Eigen::ArrayXd logs = is_seen.select(x.log(), 0.0);
    return is_seen.select(logs - logs.sum() / n, 0.0);
  };
  const Eigen::ArrayXd x = centred_logs(totals);
  const Eigen::ArrayXd y = centred_logs(column);
  const double slope = (x * y).sum() / x.square().sum();
  const double error = std::sqrt((y - slope * x).square().sum() / (n - 2) / x.square().sum());
  return std::abs(slope) + kStandardErrors * error < kMostSlope;
}

/// Variational EM for independent normal log abundances, plus a free depth for each row.
class AbundanceModel {
 public:
  explicit AbundanceModel(Eigen::MatrixXd& values)
      : logs_(values),
        doubts_(Eigen::MatrixXd::Zero(values.rows(), values.cols())),
        depths_(Eigen::VectorXd::Zero(values.rows())),
        means_(values.cols()),
        variances_(values.cols()),
        information_(Eigen::VectorXd::Ones(values.cols())) {
    if (!are_whole(values)) {
      to_log_ratios(logs_);
      return;
    }
    counts_ = values;
    logs_ = (counts_.array() + 0.5).log();
    depths_ = center_rows(logs_);
  }

  /// Newton's steps on each cell's posterior.
  void fit_cells(Index j) {
    for (Index row = 0; row < counts_.rows(); ++row) {
      for (int steps = 0; steps < 2 && !std::isnan(counts_(row, j)); ++steps) {
        const double rate = std::exp(depths_[row] + logs_(row, j) + doubts_(row, j) / 2);
        const double slope = counts_(row, j) - rate - (logs_(row, j) - means_[j]) / variances_[j];
        doubts_(row, j) = 1 / (rate + 1 / variances_[j]);
        logs_(row, j) += std::clamp(slope * doubts_(row, j), -1.0, 1.0);
      }
    }
  }

  void fit_column(Index j) {
    constexpr double kLeastVariance = 0.01;  // So that no column alone decides the depths.
    const auto is_missing = logs_.col(j).array().isNaN();
    const auto count = static_cast<double>((!is_missing).count());
    means_[j] = is_missing.select(0.0, logs_.col(j)).sum() / count;
    const double spread =
        is_missing.select(0.0, logs_.col(j).array() - means_[j]).square().sum() / count;
    const double doubt = doubts_.col(j).sum() / count;
    variances_[j] = spread + doubt + square(information_[j]) * lost_variance_ + kLeastVariance;
    information_[j] = 1 - doubt / variances_[j];
  }

  /// Newton's step on each depth, which a cell follows as far as its count pins it down.
  void fit_depths() {
    const auto follows = [&](Index row, Index j) {
      return std::max(1 - doubts_(row, j) / variances_[j], kEpsilon);
    };
    Eigen::ArrayXd slopes = Eigen::ArrayXd::Zero(logs_.rows());
    Eigen::ArrayXd curvatures = slopes;
    for (Index j = 0; j < logs_.cols(); ++j) {
      for (Index row = 0; row < logs_.rows(); ++row) {
        if (std::isnan(logs_(row, j))) continue;
        slopes[row] += (logs_(row, j) - means_[j]) / variances_[j];
        curvatures[row] += follows(row, j) / variances_[j];
      }
    }
    const Eigen::VectorXd steps = (slopes / curvatures.max(kEpsilon)).min(1.0).max(-1.0);
    depths_ += steps;
    for (Index j = 0; j < logs_.cols(); ++j) {
      for (Index row = 0; row < logs_.rows(); ++row) logs_(row, j) -= follows(row, j) * steps[row];
    }
    lost_variance_ = 1 / information_.cwiseQuotient(variances_).sum();
  }

  [[nodiscard]] double level() const { return means_.mean(); }
  [[nodiscard]] Eigen::VectorXd loadings() const {
    return information_ * std::sqrt(lost_variance_);
  }

 private:
  Eigen::MatrixXd counts_;  // Empty for shares, whose logarithms are taken as they are.
  Eigen::MatrixXd& logs_;   // Each cell's posterior mean,
  Eigen::MatrixXd doubts_;  // and its variance.
  Eigen::VectorXd depths_;
  Eigen::VectorXd means_;
  Eigen::VectorXd variances_;
  Eigen::VectorXd information_;  // The share of each column's variance that its counts reveal.
  double lost_variance_ = 0;
};

}  // namespace

bool are_whole(const Eigen::Ref<const Eigen::MatrixXd>& values) {
  return !((values.array() - values.array().floor()) > 0).any();
}

std::vector<int> other_columns(const std::vector<int>& columns, Index count) {
  std::vector<int> others;
  for (int j = 0; j < count; ++j) {
    if (!std::binary_search(columns.begin(), columns.end(), j)) others.push_back(j);
  }
  return others;
}

std::vector<int> measured_columns(const Eigen::MatrixXd& values) {
  std::vector<int> fractional;
  for (int j = 0; j < values.cols(); ++j) {
    if (!are_whole(values.col(j))) fractional.push_back(j);
  }
  if (2 * length(fractional) >= values.cols()) fractional.clear();
  std::vector<int> measured;
  const std::vector<int> parts = other_columns(fractional, values.cols());
  Eigen::ArrayXd totals = Eigen::ArrayXd::Zero(values.rows());
  for (const int j : parts)
    totals += (values.col(j).array() > 0).select(values.col(j).array(), 0.0);
  for (int j = 0; j < values.cols(); ++j) {
    const bool is_part = std::binary_search(parts.begin(), parts.end(), j);
    if (!is_part || ignores_totals(values.col(j), totals)) measured.push_back(j);
  }
  return values.cols() - length(measured) < 3 || 2 * length(measured) >= values.cols() ? fractional
                                                                                       : measured;
}

void to_log_ratios(Eigen::MatrixXd& values) {
  constexpr double kHuge = 1e300;
  const Eigen::VectorXd least = (values.array() > 0).select(values, kHuge).rowwise().minCoeff();
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index row = 0; row < values.rows(); ++row)
      values(row, j) = std::log(values(row, j) == 0 ? least[row] / 2 : values(row, j));
  }
  center_rows(values);
}

Eigen::VectorXd to_log_abundances(Eigen::MatrixXd& values, const Context& context) {
  constexpr int kRounds = 20;
  AbundanceModel model(values);
  for (int round = 0; round < kRounds; ++round) {
    context.pool.run(static_cast<int>(values.cols()), [&](int j) {
      context.monitor.check();
      if (round > 0) model.fit_cells(j);
      model.fit_column(j);
    });
    model.fit_depths();
  }
  values.array() -= model.level();
  return model.loadings();
}

double lost_scale(const Eigen::MatrixXd& logs, const Eigen::VectorXd& loadings) {
  constexpr Index kMostColumns = 128;
  constexpr double kMostChange = 4;  // In the variance, since the median is noisy.
  const Index step = divide_up(logs.cols(), kMostColumns);
  Eigen::MatrixXd some(divide_up(logs.cols(), step), logs.rows());
  for (Index k = 0; k < some.rows(); ++k) some.row(k) = logs.col(k * step) / loadings[k * step];
  center_rows(some);
  some = some.array().isNaN().select(0.0, some);
  std::vector<double> deficits;
  for (Index k = 0; k < some.rows(); ++k) {
    for (Index other = 0; other < k; ++other)
      deficits.push_back(-some.row(k).dot(some.row(other)) / static_cast<double>(some.cols()));
  }
  if (deficits.empty()) return 1;
  const auto median = deficits.begin() + length(deficits) / 2;
  std::nth_element(deficits.begin(), median, deficits.end());
  return std::sqrt(std::clamp(*median, 1 / kMostChange, kMostChange));
}

}  // namespace graphl0::detail
