#include "descent/sample_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "descent/residuals.hpp"
#include "descent/tile_scan.hpp"

namespace graphl0::detail {
namespace {

/// A shortlist is this many times as long as is wanted, so that rounding seldom pushes a wanted
/// row off it.
constexpr int kSpare = 2;

/// A column with this many times the wanted number of passing halves is crowded. Its list is
/// neither ranked to its end nor remembered.
constexpr int kCrowd = 8;

/// X theta_j.
struct Residual {
  Residual(const Covariance& covariance, const int* rows, const double* values, Index count)
      : entries(covariance.n) {
    covariance.combine_samples(rows, values, count, entries.data());
    double mass = 0;
    for (Index k = 0; k < count; ++k) mass += covariance.deviation[rows[k]] * std::abs(values[k]);
    error = 2 * covariance.rounding(count) * mass;
    norm = std::sqrt(covariance.kernels->dot(covariance.n, entries.data(), entries.data())) + error;
  }
  Residual(const Columns& theta, int j)
      : Residual(theta.covariance(), theta.rows(j), theta.values(j), theta.count(j)) {}

  std::vector<double> entries;
  double error = 0;  ///< Of any computed product with a unit vector.
  double norm = 0;   ///< No less than the exact one.
};

class SampleFilter {
 public:
  SampleFilter(const Columns& theta, const FilterRequest& request, const Context& context,
               ScanMemory* memory, const HitVisitor& visit)
      : theta_(theta),
        covariance_(theta.covariance()),
        request_(request),
        context_(context),
        memory_(memory),
        visit_(visit),
        levels_(theta, request) {
    if (memory != nullptr) memory->columns.resize(covariance_.p);
  }

  void run() {
    const std::vector<int> moved = visit_remembered_columns();
    if (moved.empty()) return;
    const Precision precision = precision_for(moved);
    std::vector<VariableBlock> own;
    std::vector<VariableBlock>& variables = memory_ != nullptr ? memory_->variables : own;
    if (variables.empty() || variables[0].variables.precision() != precision) {
      variables.clear();
      variables = round_variables(precision);
    }
    // Wide enough to repay the packing of the variables, and narrow enough for the cache.
    const int width = (covariance_.n > 8192 ? 20 : 80) * kByteColumns;
    const auto columns_of = [&](int block) {
      const auto first = moved.begin() + Index{block} * width;
      return std::vector<int>(first, first + std::min<Index>(width, moved.end() - first));
    };
    const TileScan scan{divide_up(count_of(moved), width),
                        1.0 * width * covariance_.n * covariance_.p,
                        [&](int block) { return prepare(columns_of(block), precision); },
                        [&](int block, std::vector<Shortlist>& lists) {
                          conclude(columns_of(block), lists, precision);
                        }};
    scan.run(variables, context_);
  }

 private:
  template <class Work>
  void for_each_column(const Work& work) const {
    for_each_variable(covariance_, context_, [&](int j, Pacer& pacer) {
      pacer.advance(covariance_.n * (theta_.count(j) + request_.wanted));
      work(j);
    });
  }

  [[nodiscard]] std::vector<VariableBlock> round_variables(Precision precision) const {
    const int entry_bytes = precision == Precision::bytes ? 1 : 4;
    const auto size = static_cast<int>(std::max<Index>(
        context_.switches.variable_block_bytes / (Index{entry_bytes} * covariance_.n), 1));
    std::vector<VariableBlock> blocks;
    for (int first = 0; first < covariance_.p; first += size) {
      const int count = std::min(size, covariance_.p - first);
      const auto levels = levels_.rows().begin() + first;
      blocks.push_back({first, {count, covariance_.n, precision}, {levels, levels + count}, {}});
    }
    for_each_column([&](int k) {
      blocks[k / size].variables.set(k % size, covariance_.sample_column(k),
                                     covariance_.deviation[k]);
    });
    return blocks;
  }

  /// Returns the other columns.
  [[nodiscard]] std::vector<int> visit_remembered_columns() const {
    std::vector<char> is_done(covariance_.p);
    for_each_column([&](int j) {
      if (memory_ == nullptr || memory_->columns[j].rows.empty()) return;
      const Residual residual(theta_, j);
      if (!still_holds(memory_->columns[j], residual, levels_.column(j))) return;
      rank_and_visit(j, residual, memory_->columns[j].partners, nullptr);
      is_done[j] = 1;
    });
    std::vector<int> moved;
    for (int j = 0; j < covariance_.p; ++j) {
      if (is_done[j] == 0) moved.push_back(j);
    }
    return moved;
  }

  /// Whether no row outside the remembered partners can pass. For any a, the new residual is a
  /// times the old one plus a drift d, and d adds at most its norm to a product with a unit vector.
  [[nodiscard]] bool still_holds(const ScanMemory::Column& known, const Residual& residual,
                                 const SquaredLevel& level) const {
    const Kernels& kernels = context_.kernels;
    const int n = covariance_.n;
    const Residual old(covariance_, known.rows.data(), known.values.data(), length(known.rows));
    const double a = kernels.dot(n, old.entries.data(), residual.entries.data()) / square(old.norm);
    std::vector<double> drift = residual.entries;
    kernels.axpy(n, -a, old.entries.data(), drift.data());
    const double added = std::sqrt(kernels.dot(n, drift.data(), drift.data())) +
                         2 * (residual.error + std::abs(a) * old.error);
    // A ratio of two linear functions is greatest at an end.
    const double ratio =
        std::max(known.others.at(levels_.least_row()) / level.at(levels_.least_row()),
                 known.others.at(levels_.greatest_row()) / level.at(levels_.greatest_row()));
    return std::abs(a) * std::sqrt(ratio) + added / std::sqrt(level.at(levels_.least_row())) <
           0.9999;
  }

  /// Bytes are about four times as fast as floats, but an exact product costs a hundred of theirs.
  /// So they pay only if their slack lets few unrelated variables pass.
  [[nodiscard]] Precision precision_for(const std::vector<int>& columns) const {
    constexpr double kMostPassing = 0.015;
    if (covariance_.n > RoundedVectors::kLongestInBytes) return Precision::floats;
    if (!request_.keeps_all_passing) return Precision::bytes;
    double passing = 0;
    for (const int j : columns) {
      // Where the diagonal is at its best, a residual's squared norm is about the diagonal entry.
      const double level = levels_.column(j).at(levels_.rows()[j]) / theta_.diagonal(j);
      passing += std::erfc((std::sqrt(level) - RoundedVectors::kByteSlack) *
                           std::sqrt(covariance_.n / 2.0));
    }
    return passing <= kMostPassing * count_of(columns) ? Precision::bytes : Precision::floats;
  }

  [[nodiscard]] ResidualBlock prepare(const std::vector<int>& columns, Precision precision) const {
    ResidualBlock block{{count_of(columns), covariance_.n, precision}, {}};
    block.requests.reserve(columns.size());
    Pacer pacer(context_.monitor);
    for (int c = 0; c < count_of(columns); ++c) {
      pacer.advance(covariance_.n * theta_.count(columns[c]));
      const Residual residual(theta_, columns[c]);
      block.residuals.set(c, residual.entries.data(), residual.norm);
      block.requests.push_back(
          levels_.request(columns[c], residual.norm, block.residuals.scales()[c],
                          block.residuals.slacks()[c] + residual.error / residual.norm));
      block.requests.back().wanted *= kSpare;
    }
    return block;
  }

  void conclude(const std::vector<int>& columns, std::vector<Shortlist>& lists,
                Precision precision) const {
    for (Index c = 0; c < length(columns); ++c) {
      const int j = columns[c];
      const std::vector<Hit> hits = lists[c].finish();
      std::vector<int> partners(hits.size());
      for (Index k = 0; k < length(hits); ++k) partners[k] = hits[k].partner;
      rank_and_visit(j, Residual(theta_, j), partners,
                     precision == Precision::bytes ? &hits : nullptr);
      if (memory_ == nullptr || length(partners) > kCrowd * (request_.wanted + theta_.count(j)))
        continue;
      const SquaredLevel level = levels_.column(j);
      memory_->columns[j] = {
          {theta_.rows(j), theta_.rows(j) + theta_.count(j)},
          {theta_.values(j), theta_.values(j) + theta_.count(j)},
          std::move(partners),
          {level.constant * lists[c].floor(), level.per_level * lists[c].floor()}};
    }
  }

  /// Bytes err far less than their slack, and alike on every machine. So `byte_hits`, if given,
  /// rank the partners that need no verdict.
  void rank_and_visit(int j, const Residual& residual, const std::vector<int>& partners,
                      const std::vector<Hit>* byte_hits) const {
    const ColumnRequest request =
        levels_.request(j, residual.norm, 1, 1e-7 + residual.error / residual.norm);
    std::vector<Hit> hits;
    Pacer pacer(context_.monitor);
    int passing = 0;
    for (Index place = 0; place < length(partners); ++place) {
      const int k = partners[place];
      const float level =
          std::max(request.test.constant + request.test.per_level * levels_.rows()[k], 1e-30F);
      float score = 1;
      if (byte_hits != nullptr && (*byte_hits)[place].score < request.highest_floor) {
        const double size = std::sqrt((*byte_hits)[place].score * level);
        score =
            static_cast<float>(square(std::max(size - RoundedVectors::kByteSlack, 0.0)) / level);
      } else if (passing < kCrowd * request.wanted) {
        pacer.advance(covariance_.n);
        const double product = context_.kernels.dot(covariance_.n, covariance_.sample_column(k),
                                                    residual.entries.data());
        const double size =
            std::abs(product) / (covariance_.deviation[k] * residual.norm) + request.test.slack;
        score = static_cast<float>(square(size) / level);
        passing += score >= 1 ? 1 : 0;
      }
      if (score > request.floor) hits.push_back({score, k});
    }
    Shortlist list(request);
    list.merge(hits);
    visit_(j, list.finish());
  }

  const Columns& theta_;
  const Covariance& covariance_;
  const FilterRequest& request_;
  const Context& context_;
  ScanMemory* memory_;
  const HitVisitor& visit_;
  Levels levels_;
};

}  // namespace

void filter_samples(const Columns& theta, const FilterRequest& request, const Context& context,
                    ScanMemory* memory, const HitVisitor& visit) {
  SampleFilter(theta, request, context, memory, visit).run();
}

}  // namespace graphl0::detail
