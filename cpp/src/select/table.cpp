#include "select/table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>

#include "correlation/log_ratios.hpp"
#include "correlation/repair.hpp"
#include "correlation/scores.hpp"
#include "correlation/shape.hpp"
#include "data/data_store.hpp"
#include "runtime/runtime.hpp"
#include "select/varying.hpp"

namespace graphl0 {
namespace detail {
namespace {

bool has_gaps(const MatrixView& samples) {
  bool found = false;
  for_each_cell(samples, [&](Index /*row*/, Index /*j*/, double x) { found |= std::isnan(x); });
  return found;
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

void check_cells(const MatrixView& samples, const TableOptions& options) {
  for_each_cell(samples, [&](Index row, Index j, double value) {
    if (std::isfinite(value) || (std::isnan(value) && options.pairwise)) return;
    reject(column_label(options.data.names, static_cast<int>(j)), " holds ",
           std::isnan(value) ? "NaN" : "infinity", " in row ", row,
           "; remove or replace the non-finite values");
  });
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

/// The pairs that under kLeastOverlap rows observe together. Only columns with many gaps can have
/// any.
std::vector<std::pair<int, int>> unobserved_pairs(const Eigen::MatrixXd& cells,
                                                  const Context& context) {
  const Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> is_seen = !cells.array().isNaN();
  const Eigen::Array<Index, Eigen::Dynamic, 1> seen = is_seen.colwise().count();
  std::vector<std::pair<int, int>> pairs;
  for (int i = 0; i < cells.cols(); ++i) {
    context.monitor.check();
    for (int j = i + 1; j < cells.cols(); ++j) {
      Index overlap = seen[i] + seen[j] - cells.rows();
      if (overlap >= kLeastOverlap) continue;
      overlap = 0;
      for (Index row = 0; row < cells.rows() && overlap < kLeastOverlap; ++row)
        overlap += static_cast<Index>(is_seen(row, i) && is_seen(row, j));
      if (overlap < kLeastOverlap) pairs.emplace_back(i, j);
    }
  }
  return pairs;
}

TableStore from_rows(MatrixView rows, MatrixView samples, const TableOptions& options,
                     TableReport report, const Context& context) {
  Data data = DataStore::from_samples(rows, options.data, context);
  find_copies(DataStore::of(data).sample_state(context.kernels).covariance, report, context);
  return {std::move(data), samples, options, std::move(report)};
}

/// Whether scores with the mean in each gap should stand for the pairs' own correlations. They need
/// no p x p array, and no repair.
bool does_with_filled_scores(const MatrixView& samples, const TableOptions& options,
                             bool is_complete) {
  // On a table so tall, polychoric correlations are all but exact, and redraws would take minutes.
  constexpr Index kManyCells = 2'000'000;
  constexpr Index kManyRowsPerColumn = 500;
  // On one so wide the repair would take minutes, and change every entry.
  constexpr Index kManyColumns = 1500;
  const Correlation method = options.correlation;
  const bool has_scores = method == Correlation::pearson || method == Correlation::nonparanormal;
  if (!options.for_sampler)
    return has_scores && !is_complete && samples.cols > std::max(samples.rows, kManyColumns);
  if (method == Correlation::clr || !is_complete) return true;
  const bool is_tall =
      samples.rows * samples.cols > kManyCells && samples.rows > kManyRowsPerColumn * samples.cols;
  return method == Correlation::polychoric &&
         (!is_tall || options.rank_measurements || options.covariates.size() > 0);
}

/// Pearson's correlations of complete rows, be they scores or residuals, need no p x p array.
TableStore prepared(MatrixView samples, const TableOptions& options, TableReport report,
                    const Context& context) {
  const bool is_complete = !(options.pairwise && has_gaps(samples));
  const Correlation method = options.correlation;
  if (is_complete && method == Correlation::pearson && options.covariates.size() == 0 &&
      report.constant_columns.empty())
    return from_rows(samples, samples, options, std::move(report), context);
  const Varying varying(samples, options, context);
  report.rare_columns = varying.rare;
  report.measured_columns = varying.measured;
  const bool has_rows =
      varying.scores && samples.rows - varying.scores->spent_rows() > kLeastOverlap;
  const bool fills = has_rows && does_with_filled_scores(samples, options, is_complete);
  report.is_latent = fills && options.for_sampler;
  if (fills && !is_complete) report.unobserved_pairs = unobserved_pairs(copy_of(samples), context);
  const bool is_exact = is_complete &&
                        (method == Correlation::pearson || method == Correlation::nonparanormal) &&
                        options.data.center && length(varying.columns) == samples.cols;
  if (fills || is_exact)
    return from_rows(varying.as_samples(samples, options.data.center), samples, options,
                     std::move(report), context);
  return from_correlations(samples, varying, options, std::move(report), context);
}

Observations observations_of(Eigen::MatrixXd values, const TableOptions& options,
                             const TableReport& report, const Context& context) {
  Observations table(std::move(values), options);
  const Index n = table.cells.rows();
  std::vector<int> idle = report.constant_columns;
  idle.insert(idle.end(), report.rare_columns.begin(), report.rare_columns.end());
  for (const int j : idle) {
    table.read_as(j, CellKind::nothing);
    table.cells.col(j) = placeholder(n, j);
  }
  const Correlation method = options.correlation;
  const bool has_ranks = method == Correlation::polychoric
                             ? options.rank_measurements
                             : method != Correlation::pearson && method != Correlation::clr;
  std::vector<int> ranked;
  std::vector<int> parts;
  for (const int j : other_columns(report.measured_columns, table.cells.cols())) {
    if (table.kinds[j] == CellKind::nothing) continue;
    if (method == Correlation::clr) {
      parts.push_back(j);
    } else if (method == Correlation::polychoric && !rating_levels(&table.cells(0, j), n).empty()) {
      table.read_as(j, CellKind::rating);
    } else if (has_ranks) {
      ranked.push_back(j);
    }
  }
  const std::vector<int>& changed = parts.empty() ? ranked : parts;
  Eigen::MatrixXd cells = table.cells(Eigen::seqN(0, n), changed);
  const CellKind kind = parts.empty()      ? CellKind::normal_score
                        : are_whole(cells) ? CellKind::count
                                           : CellKind::log_share;
  if (kind == CellKind::normal_score) to_normal_scores(cells, context);
  if (kind == CellKind::log_share) to_log_ratios(cells);
  table.cells(Eigen::seqN(0, n), changed) = cells;
  for (const int j : changed) table.read_as(j, kind);
  return table;
}

/// The sampler gets the rows in an order of their own, so that the given one changes no bit.
TableStore prepared_for_sampler(MatrixView samples, TableOptions options, TableReport report,
                                const Context& context) {
  const std::vector<int> order = canonical_order(samples, options.covariates, context);
  Eigen::MatrixXd sorted(samples.rows, samples.cols);
  for (Index k = 0; k < samples.rows; ++k) {
    for (Index j = 0; j < samples.cols; ++j) sorted(k, j) = at(samples, order[k], j);
  }
  const TableOptions given = options;
  if (options.covariates.size() > 0)
    options.covariates = given.covariates(order, Eigen::seqN(0, given.covariates.cols()));
  TableStore table = prepared(sorted, options, std::move(report), context);
  const bool has_exact_scores = options.correlation == Correlation::pearson ||
                                options.correlation == Correlation::nonparanormal;
  if (table.report.is_latent ||
      (options.learns_row_scales && has_exact_scores && !sorted.hasNaN())) {
    table.observations = std::make_shared<const Observations>(
        observations_of(std::move(sorted), options, table.report, context));
  }
  table.samples = samples;
  table.options = given;
  return table;
}

}  // namespace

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
  check_cells(samples, options);
  TableOptions settled = options;
  TableReport report;
  if (options.correlation == Correlation::automatic)
    choose_correlation(samples, settled, report, context);
  report.correlation = settled.correlation;
  if (options.keep_constant) report.constant_columns = constant_columns(samples);
  TableStore table = options.for_sampler
                         ? prepared_for_sampler(samples, settled, std::move(report), context)
                         : prepared(samples, settled, std::move(report), context);
  table.asked = options.correlation;
  return table;
}

Table suited_to(const Table& table, bool sampler, std::optional<int> threads) {
  const TableStore& store = TableStore::of(table);
  if (store.samples.rows == 0 || store.options.for_sampler == sampler) return table;
  TableOptions options = store.options;
  options.correlation = store.asked;
  options.for_sampler = sampler;
  if (threads) options.data.host.threads = threads;
  return Table::from_samples(store.samples, options);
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
  for (const std::vector<int>& idle : {report().constant_columns, report().rare_columns}) {
    for (const int j : idle) {
      for (int k = 0; k < data().n_variables(); ++k) {
        if (k != j) pairs.insert(std::minmax(j, k));
      }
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
