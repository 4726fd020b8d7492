#include "select/table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "correlation/correlation.hpp"
#include "correlation/repair.hpp"
#include "data/data_store.hpp"

namespace graphl0::detail {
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
  const double bytes = Table::dense_bytes(static_cast<double>(rows), static_cast<double>(p));
  if (bytes <= context.spare_bytes) return;
  reject("the correlations of ", p, " variables need ", format_bytes(bytes),
         " of memory, but only ", format_bytes(context.spare_bytes),
         " can be spared within memory_limit and the machine's; ",
         "use fewer variables, or Pearson's correlation on complete samples, which needs no p x p ",
         "array");
}

Eigen::MatrixXd checked_copy(const MatrixView& samples, const TableOptions& options) {
  const auto& names = options.data.names;
  if (samples.rows < 2 || samples.cols < 1)
    reject("the data need 2 samples (rows) and a column, but are ", samples.rows, " x ",
           samples.cols);
  if (!names.empty() && length(names) != samples.cols)
    reject("names has ", names.size(), " entries, but the data have ", samples.cols, " columns");
  Eigen::MatrixXd values(samples.rows, samples.cols);
  for (int j = 0; j < samples.cols; ++j) {
    for (Index row = 0; row < samples.rows; ++row) {
      const double value = values(row, j) = at(samples, row, j);
      if (std::isinf(value) || (std::isnan(value) && !options.pairwise)) {
        reject(column_label(names, j), " holds ", std::isnan(value) ? "NaN" : "infinity",
               " in row ", row, "; remove or replace the non-finite values");
      }
    }
    if (!varies(&values(0, j), samples.rows))
      reject(column_label(names, j), " is constant, so it can depend on nothing; drop it");
  }
  return values;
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

Data data_from_correlations(MatrixView samples, const TableOptions& options, TableReport& report,
                            const Context& context) {
  require_dense_room(samples.rows, samples.cols, context);
  Eigen::MatrixXd values = checked_copy(samples, options);
  Eigen::MatrixXd standardized = values;
  Margins margins = standardize_columns(standardized, options.data.center);
  standardized = {};
  for (int j = 0; j < samples.cols; ++j)
    require_usable_deviation(margins.deviation[j], options.data.names, j);
  const Buffer<int> overlaps = values.hasNaN() ? count_overlaps(values, context) : Buffer<int>();
  Buffer<double> correlation =
      correlate(std::move(values), options.correlation, options.data.center, overlaps, context);
  const std::int64_t n_samples =
      overlaps.empty()
          ? samples.rows
          : shrink_rare_pairs(correlation, static_cast<int>(samples.cols), overlaps, report);
  return repaired_data(std::move(correlation), std::move(margins), n_samples, options, report,
                       context);
}

Data data_from_samples(MatrixView samples, const TableOptions& options, TableReport& report,
                       const Context& context) {
  Data data = DataStore::from_samples(samples, options.data, context.blas, context.monitor);
  find_copies(DataStore::of(data).sample_state(context.kernels).covariance, report, context);
  return data;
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

Table Table::from_samples(MatrixView samples, const TableOptions& options, const Context& context) {
  const bool is_plain =
      options.correlation == Correlation::pearson && !(options.pairwise && has_gaps(samples));
  TableReport report;
  Data data =
      (is_plain ? data_from_samples : data_from_correlations)(samples, options, report, context);
  return {std::move(data), samples, options, std::move(report)};
}

Table Table::from_correlation(MatrixView correlation, const std::vector<double>& deviation,
                              std::int64_t n_samples, const TableOptions& options,
                              const Context& context) {
  const Index p = correlation.cols;
  require_dense_room(0, p, context);
  Buffer<double> copy(p * p);
  for (Index i = 0; i < p; ++i) {
    for (Index j = 0; j < p; ++j) copy[i * p + j] = at(correlation, i, j);
  }
  TableReport report;
  Data data = repaired_data(std::move(copy), {std::vector<double>(p), deviation}, n_samples,
                            options, report, context);
  return {std::move(data), {}, options, std::move(report)};
}

}  // namespace graphl0::detail
