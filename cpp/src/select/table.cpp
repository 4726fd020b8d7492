#include "select/table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>

#include "correlation/repair.hpp"
#include "correlation/scores.hpp"
#include "data/data_store.hpp"
#include "runtime/runtime.hpp"

namespace graphl0 {
namespace detail {
namespace {

bool has_gaps(const MatrixView& samples) {
  for (Index row = 0; row < samples.rows; ++row) {
    for (Index j = 0; j < samples.cols; ++j) {
      if (std::isnan(at(samples, row, j))) return true;
    }
  }
  return false;
}

void require_dense_room(Index rows, Index p, const Context& context) {
  const double bytes = TableStore::dense_bytes(static_cast<double>(rows), static_cast<double>(p));
  if (bytes <= context.spare_bytes) return;
  reject("the correlations of ", p, " variables need ", format_bytes(bytes),
         " of memory, but only ", format_bytes(context.spare_bytes),
         " can be spared within memory_limit and the machine's; ",
         "use fewer variables, or Pearson's correlation on complete samples, which needs no p x p ",
         "array");
}

void check_shape(const MatrixView& samples, const TableOptions& options) {
  const auto& names = options.data.names;
  if (samples.rows < 2 || samples.cols < 1)
    reject("the data need 2 samples (rows) and a column, but are ", samples.rows, " x ",
           samples.cols);
  if (!names.empty() && length(names) != samples.cols)
    reject("names has ", names.size(), " entries, but the data have ", samples.cols, " columns");
  const Eigen::MatrixXd& covariates = options.covariates;
  if (covariates.size() > 0 && covariates.rows() != samples.rows)
    reject("the covariates have ", covariates.rows(), " rows, but the data have ", samples.rows);
  if (!covariates.allFinite()) reject("the covariates hold NaN or infinity; leave out those rows");
}

void check_cells(const Eigen::MatrixXd& values, const TableOptions& options) {
  const bool holds_counts = options.correlation == Correlation::clr;
  for (int j = 0; j < values.cols(); ++j) {
    for (Index row = 0; row < values.rows(); ++row) {
      const double value = values(row, j);
      if (std::isinf(value) || (std::isnan(value) && !options.pairwise)) {
        reject(column_label(options.data.names, j), " holds ",
               std::isnan(value) ? "NaN" : "infinity", " in row ", row,
               "; remove or replace the non-finite values");
      }
      if (holds_counts && value < 0) {
        reject(column_label(options.data.names, j), " holds ", value,
               ", but log-ratios need counts or shares, which are never negative");
      }
    }
  }
}

Buffer<double> checked_correlation(const MatrixView& given, const std::vector<std::string>& names) {
  const auto p = static_cast<int>(given.cols);
  Buffer<double> copy(Index{p} * p);
  for (int i = 0; i < p; ++i) {
    for (int j = 0; j < p; ++j) {
      const double value = copy[Index{i} * p + j] = at(given, i, j);
      if (std::isfinite(value) && std::abs(value - (i == j ? 1 : at(given, j, i))) < 1e-9) continue;
      reject("the correlation must be finite and symmetric, with a unit diagonal, but is not for ",
             column_label(names, i), " and ", column_label(names, j));
    }
  }
  return copy;
}

/// The columns that have something left to explain, and their scores if there are any.
struct Varying {
  Varying(const MatrixView& samples, const TableOptions& options, const Context& context) {
    const Eigen::MatrixXd values = copy_of(samples);
    check_cells(values, options);
    for (int j = 0; j < samples.cols; ++j) {
      if (varies(&values(0, j), samples.rows)) {
        columns.push_back(j);
      } else if (!options.keep_constant) {
        reject(column_label(options.data.names, j),
               " is constant, so it can depend on nothing; drop it");
      }
    }
    while (!columns.empty()) {
      scores.emplace(values(Eigen::seqN(0, samples.rows), columns), options, context);
      const std::vector<int>& explained = scores->explained();
      if (explained.empty()) break;
      if (!options.keep_constant) {
        reject("the covariates explain all of ",
               column_label(options.data.names, columns[explained[0]]),
               ", so it can depend on nothing else; drop it, or use fewer covariates");
      }
      for (auto k = explained.rbegin(); k != explained.rend(); ++k)
        columns.erase(columns.begin() + *k);
      scores.reset();
    }
    for (int k = 0; k < count_of(columns); ++k)
      require_usable_deviation(scores->margins().deviation[k], options.data.names, columns[k]);
  }

  /// Those of the whole table, in which each other column has a unit variance.
  [[nodiscard]] Margins margins(const MatrixView& samples, bool center) const {
    Eigen::MatrixXd values = copy_of(samples);
    Margins all = standardize_columns(values, center);
    all.deviation.assign(samples.cols, 1.0);
    for (int k = 0; k < count_of(columns); ++k) {
      all.location[columns[k]] = scores->margins().location[k];
      all.deviation[columns[k]] = scores->margins().deviation[k];
    }
    return all;
  }

  /// Those of all p columns, of which each other one is uncorrelated with the rest.
  [[nodiscard]] Correlations correlations(Index p, const Context& context) const {
    const Index size = length(columns);
    Correlations own = scores ? scores->correlations(context) : Correlations();
    if (size == p) return own;
    Correlations all{Buffer<double>(p * p), own.share, own.efficiency, Eigen::VectorXd::Zero(p)};
    Eigen::Map<Eigen::MatrixXd> matrix(all.matrix.data(), p, p);
    matrix.setIdentity();
    matrix(columns, columns) = Eigen::Map<Eigen::MatrixXd>(own.matrix.data(), size, size);
    if (own.share > 0) all.rounding(columns) = own.rounding;
    return all;
  }

  std::vector<int> columns;
  std::optional<Scores> scores;
};

Data repaired_data(Buffer<double> correlation, Margins margins, std::int64_t n_samples,
                   const TableOptions& options, TableReport& report, const Context& context) {
  const std::vector<double> ones(margins.deviation.size(), 1.0);
  find_copies(view_of(correlation, ones, context), report, context);  // A repair would hide them.
  repair(correlation, count_of(ones), report, context);
  return DataStore::from_correlation(std::move(correlation), margins.deviation,
                                     std::move(margins.location), n_samples, options.data,
                                     context.blas);
}

TableStore from_correlations(MatrixView samples, const Varying& varying,
                             const TableOptions& options, TableReport report,
                             const Context& context) {
  require_dense_room(samples.rows, samples.cols, context);
  const auto p = static_cast<int>(samples.cols);
  Correlations found = varying.correlations(p, context);
  report.polychoric_share = found.share;
  std::int64_t rows = samples.rows;
  if (has_gaps(samples)) {
    rows = shrink_rare_pairs(found.matrix, p, count_overlaps(copy_of(samples), context), report);
    fill_unobserved(found.matrix, p, report, rows, context);
  }
  if (varying.scores) rows -= varying.scores->spent_rows();
  rows = std::max<std::int64_t>(std::llround(static_cast<double>(rows) * found.efficiency), 2);
  Data data = repaired_data(std::move(found.matrix), varying.margins(samples, options.data.center),
                            rows, options, report, context);
  return {std::move(data), samples, options, std::move(report), std::move(found.rounding)};
}

std::vector<int> constant_columns(const MatrixView& samples) {
  std::vector<int> columns;
  Eigen::VectorXd column(samples.rows);
  for (int j = 0; j < samples.cols; ++j) {
    for (Index row = 0; row < samples.rows; ++row) column[row] = at(samples, row, j);
    if (!varies(column.data(), samples.rows)) columns.push_back(j);
  }
  return columns;
}

/// Pearson's correlations of complete rows, be they scores or residuals, need no p x p array.
TableStore prepared(MatrixView samples, const TableOptions& options, TableReport report,
                    const Context& context) {
  const auto from_rows = [&](MatrixView rows) -> TableStore {
    Data data = DataStore::from_samples(rows, options.data, context);
    find_copies(DataStore::of(data).sample_state(context.kernels).covariance, report, context);
    return {std::move(data), samples, options, report};
  };
  const bool is_complete = !(options.pairwise && has_gaps(samples));
  const bool is_pearson = options.correlation == Correlation::pearson;
  if (is_complete && is_pearson && options.covariates.size() == 0 &&
      report.constant_columns.empty())
    return from_rows(samples);
  const Varying varying(samples, options, context);
  if (is_complete && (is_pearson || options.correlation == Correlation::nonparanormal) &&
      options.data.center && length(varying.columns) == samples.cols)
    return from_rows(varying.scores->as_samples());
  return from_correlations(samples, varying, options, std::move(report), context);
}

}  // namespace

bool varies(const double* values, Index count) {
  double high = -kInfinity;
  double low = kInfinity;
  for (Index k = 0; k < count; ++k) {
    high = values[k] > high ? values[k] : high;
    low = values[k] < low ? values[k] : low;
  }
  return high - low > 8 * kEpsilon * std::max(std::abs(high), std::abs(low));
}

Eigen::MatrixXd standardized_scores(const TableStore& table, const Context& context) {
  const Varying varying(table.samples, table.options, context);
  Eigen::MatrixXd scores = Eigen::MatrixXd::Zero(table.samples.rows, table.samples.cols);
  if (varying.scores)
    scores(Eigen::seqN(0, scores.rows()), varying.columns) = varying.scores->standardized();
  return scores;
}

TableStore TableStore::from_samples(MatrixView samples, const TableOptions& options,
                                    const Context& context) {
  check_shape(samples, options);
  TableOptions settled = options;
  TableReport report;
  if (options.correlation == Correlation::automatic)
    choose_correlation(samples, settled, report, context);
  report.correlation = settled.correlation;
  if (options.keep_constant) report.constant_columns = constant_columns(samples);
  return prepared(samples, settled, std::move(report), context);
}

}  // namespace detail

using detail::Index;

Table::Table(detail::TableStore store)
    : store_(std::make_shared<const detail::TableStore>(std::move(store))) {}

Table Table::from_samples(MatrixView samples, const TableOptions& options) {
  return detail::run_to_the_end(options.data.host, [&](const detail::Context& context) {
    return Table(detail::TableStore::from_samples(samples, options, context));
  });
}

Table Table::from_correlation(MatrixView correlation, const std::vector<double>& deviation,
                              std::int64_t n_samples, const TableOptions& options) {
  const Index p = correlation.cols;
  if (p < 1 || correlation.rows != p || detail::length(deviation) != p) {
    detail::reject("the correlation must be square, with a deviation for each variable, but is ",
                   correlation.rows, " x ", p, " with ", deviation.size());
  }
  if (n_samples < 2) detail::reject("n_samples must be at least 2, but is ", n_samples);
  return detail::run_to_the_end(options.data.host, [&](const detail::Context& context) {
    detail::require_dense_room(0, p, context);
    TableReport report;
    Data data = detail::repaired_data(detail::checked_correlation(correlation, options.data.names),
                                      {std::vector<double>(p), deviation}, n_samples, options,
                                      report, context);
    return Table({std::move(data), {}, options, std::move(report)});
  });
}

const Data& Table::data() const { return store_->data; }
const TableReport& Table::report() const { return store_->report; }

std::vector<std::pair<int, int>> Table::uninformed_pairs(const Prior& prior) const {
  std::set<std::pair<int, int>> pairs(report().unobserved_pairs.begin(),
                                      report().unobserved_pairs.end());
  for (const int j : report().constant_columns) {
    for (int k = 0; k < data().n_variables(); ++k) {
      if (k != j) pairs.insert(std::minmax(j, k));
    }
  }
  for (const auto& [i, j] : prior.forced) pairs.erase(std::minmax(i, j));
  return {pairs.begin(), pairs.end()};
}

std::vector<Table> with_common_correlation(std::vector<Table> groups) {
  bool are_alike = true;
  bool needs_ranks = false;
  for (const Table& group : groups) {
    are_alike = are_alike && group.report().correlation == groups[0].report().correlation;
    needs_ranks = needs_ranks || !group.report().irregular_columns.empty();
  }
  // A column with few values in only some of the groups is no rating.
  const Correlation common = needs_ranks ? Correlation::nonparanormal : Correlation::pearson;
  for (Table& group : groups) {
    const detail::TableStore& store = detail::TableStore::of(group);
    if (are_alike || store.report.correlation == common || store.samples.rows == 0) continue;
    TableOptions options = store.options;
    options.correlation = common;
    group = Table::from_samples(store.samples, options);
  }
  return groups;
}

}  // namespace graphl0
