#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "graphl0/config.hpp"
#include "graphl0/data.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/posterior.hpp"
#include "graphl0/refit.hpp"
#include "graphl0/result.hpp"

namespace graphl0 {

enum class Correlation : std::uint8_t {
  pearson,
  spearman,  ///< This and the next two use only ranks, so they withstand outliers and skew.
  kendall,
  nonparanormal,
  polychoric,  ///< Polychoric, polyserial or Pearson's. A column of up to 11 values holds ratings.
  clr,         ///< Of centred log-ratios, for counts or shares whose row totals mean nothing.
  automatic,   ///< Polychoric for ratings, else nonparanormal for skew or outliers, else Pearson's.
};

/// How a table of samples becomes the solver's data.
struct TableOptions {
  DataOptions data;
  Correlation correlation = Correlation::pearson;
  bool pairwise =
      false;  ///< NaN marks a missing value, and each pair uses the rows that have both.

  /// Empty, or a row for each sample. Their linear effects, with an intercept, are removed.
  Eigen::MatrixXd covariates{};
  bool keep_constant = false;      ///< A constant column gets a unit variance and no edges.
  bool rank_measurements = false;  ///< With polychoric: normal scores for the other columns.
};

/// What a user should know about a table's correlations.
struct TableReport {
  /// Each column that is perfectly correlated with an earlier one, after the first such column.
  std::vector<std::pair<int, int>> copies;

  double least_eigenvalue = 0;  ///< Negative if the matrix was indefinite, and so was repaired.
  double largest_repair = 0;    ///< The most by which that changed a correlation.

  std::optional<std::pair<int, int>> rarest_pair;  ///< With missing values: the least observed,
  std::int64_t rarest_pair_rows = 0;               ///< in so many rows.
  std::int64_t shrunk_pairs = 0;  ///< Those with under half of the mean number of rows.

  /// Pairs with under 3 rows, which are never edges. They are not among those above.
  std::vector<std::pair<int, int>> unobserved_pairs;

  Correlation correlation = Correlation::pearson;  ///< What was used. If it was automatic, then
  std::vector<int> rating_columns;                 ///< these hold ratings,
  std::vector<int> irregular_columns;              ///< and these are skewed or have outliers.

  /// Under 1 if the rows were too few for polychoric correlations in full. The matrix then lies so
  /// far on the way to those, from the weaker but steadier correlations of the ratings' scores.
  double polychoric_share = 0;
};

enum class Criterion : std::uint8_t {
  cross_validation,  ///< The best held-out pseudo-likelihood.
  ebic,              ///< The least extended BIC of the refitted graphs.
  stars,             ///< The densest graph on which subsamples agree.
  none,              ///< One fit: at the given l0, with n_edges, or at the extended BIC's price.
  bayes,  ///< A sampler learns the penalty, and the conditional scale if the options ask for it.
};

/// Rows of the table, counted from zero. StARS uses only `train`.
struct Fold {
  std::vector<int> train;
  std::vector<int> test;
};

struct SelectConfig {
  Criterion criterion = Criterion::cross_validation;
  std::vector<double> l0;  ///< The values to try. An empty list is drawn from the data,
  std::vector<double> l2;
  int l0_count = 10;            ///< with so many values, and more while the last is the best.
  std::optional<int> l2_count;  ///< No value: five for cross-validation, and otherwise one.
  std::optional<std::int64_t> n_edges;
  std::vector<Fold> folds;  ///< Empty: five blocks of rows, or twenty subsamples for StARS.
  double ebic_gamma = 0.5;
  double stars_threshold = 0.05;
  PosteriorConfig posterior;  ///< For bayes. The limits below stand for its own.

  /// For bayes: the model is the largest graph whose expected share of false edges is at most this,
  /// and no longer the solver's.
  std::optional<double> fdr;

  Prior prior;
  std::optional<SolveConfig> certify;  ///< Run solve at the chosen penalty.
  bool refit = true;                   ///< As RefitConfig::maximize_likelihood.
  std::optional<double> time_limit;    ///< For all steps but the preparation of the table.
  std::optional<int> threads;
  std::optional<std::int64_t> memory_limit;
};

/// A penalty that was tried.
struct Candidate {
  double l0 = 0;
  double l2 = 0;
  double n_edges = 0;          ///< The mean over the folds.
  std::vector<double> scores;  ///< One for each fold; or the extended BIC; or the instability.
};

struct Selection {
  Model model;
  Result result;  ///< The solver's estimate, with the same edges, the penalty and any certificate.

  /// Edges can enter in groups, so that no l0 gives n_edges. The strongest are then forced, and
  /// these stand for Prior::forced in the penalty of `result`.
  std::optional<std::vector<std::pair<int, int>>> forced;

  std::optional<Posterior> posterior;  ///< From bayes.
  std::vector<Candidate> candidates;   ///< By rising l2, and then by falling l0.
  std::optional<int> best;             ///< Among those. No value if none was finished.

  // Whether a penalty beyond the grid might be better.
  bool is_at_lowest_l0 = false;
  bool is_at_highest_l0 = false;
  bool is_at_outermost_l2 = false;

  std::vector<double> location;  ///< The solver saw (x - location) / scale.
  std::vector<double> scale;
  TableReport report;
  Status status = Status::converged;  ///< Or what cut a step short. The model is still valid.
};

/// From a table with one sample in each row to a fitted model: chooses a penalty, fits a graph at
/// it, and refits its values. A callback that asks to stop leaves a second for the last steps.
Selection select(MatrixView samples, const SelectConfig& config = {},
                 const TableOptions& options = {}, const Callback& callback = {});

/// The same for prepared data. They have no rows to split, so the criterion must be bayes, ebic or
/// none.
Selection select(const Data& data, const SelectConfig& config, const Callback& callback = {});

}  // namespace graphl0
