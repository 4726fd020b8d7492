#include "descent/gram_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "data/coarse.hpp"

namespace graphl0::detail {
namespace {

/// For values that `scale` turns into (S theta_j)(k) / (deviation(k) mass(j)), which lies in
/// [-1, 1], to within `rounding` and that of S.
ColumnRequest request_for(const Columns& theta, const Levels& levels, int j, double scale,
                          double rounding) {
  const double slack = 8 * std::numeric_limits<float>::epsilon() +
                       2 * theta.covariance().rounding(theta.count(j)) + rounding;
  return levels.request(j, theta.mass(j), scale, slack);
}

/// Sets such values for all rows. `gradients` is room for p numbers.
ColumnRequest multiply(const Columns& theta, const Levels& levels, int j, double* gradients,
                       float* values) {
  const Covariance& covariance = theta.covariance();
  if (const CoarseCovariance* coarse = covariance.coarse) {
    const double unit = coarse->shares(theta.rows(j), theta.values(j), theta.count(j), values);
    return request_for(theta, levels, j, unit / theta.mass(j), coarse->rounding(theta.count(j)));
  }
  theta.gradients(j, gradients);
  const double factor = theta.diagonal(j) / (2 * theta.mass(j));
  for (int k = 0; k < covariance.p; ++k)
    values[k] = static_cast<float>(gradients[k] * factor / covariance.deviation[k]);
  return request_for(theta, levels, j, 1, 0);
}

/// Each row of S serves many columns. So a strip of the rows is copied to the cache, and all
/// columns read it before the next is copied. Sums have 16 bits too.
class StripScan {
 public:
  /// It takes those of the columns [first, end) for which 16 bits are enough.
  StripScan(const Columns& theta, const Levels& levels, int first, int end)
      : covariance_(theta.covariance()), levels_(levels) {
    std::vector<int> columns(end - first);
    std::iota(columns.begin(), columns.end(), first);
    // Loops of equal length then follow each other, which spares mispredicted branches.
    std::stable_sort(columns.begin(), columns.end(),
                     [&](int a, int b) { return theta.count(a) < theta.count(b); });
    const CoarseCovariance& coarse = *covariance_.coarse;
    std::vector<int> place(covariance_.p, -1);
    for (const int j : columns) {
      const ColumnRequest request =
          request_for(theta, levels, j, coarse.strip_unit(), coarse.strip_rounding(theta.count(j)));
      if (!suits(request.test) || theta.count(j) > kMostTerms) continue;
      for (Index k = 0; k < theta.count(j); ++k) {
        const int row = theta.rows(j)[k];
        if (place[row] < 0) {
          place[row] = count_of(rows_);
          rows_.push_back(row);
        }
        const double share = covariance_.deviation[row] * theta.values(j)[k] / theta.mass(j);
        terms_.push_back({place[row], CoarseCovariance::strip_weight(share)});
      }
      columns_.push_back(j);
      starts_.push_back(length(terms_));
      limits_.push_back(limit_of(lists_.emplace_back(request)));
    }
  }

  /// Visits the columns that it took, but for the crowded ones, and marks them as done.
  void run(const Context& context, const HitVisitor& visit, std::vector<char>& is_done) {
    Buffer<std::int16_t> strip(length(rows_) * kStripEntries);
    Pacer pacer(context.monitor);
    for (int first = 0; first < covariance_.p; first += kStripEntries) {
      covariance_.coarse->copy_strip(rows_, first, strip.data());
      for (int begin = 0; begin < count_of(columns_); begin += kBatch) {
        const int count = std::min(kBatch, count_of(columns_) - begin);
        pacer.advance(kStripEntries * (starts_[begin + count] - starts_[begin]));
        context.kernels.sum_strip(count, &starts_[begin], terms_.data(), strip.data(),
                                  &limits_[begin], sums_.data());
        collect(begin, count, first);
      }
    }
    for (int c = 0; c < count_of(columns_); ++c) {
      if (lists_[c].exceeds(kCrowd)) continue;
      visit(columns_[c], lists_[c].finish());
      is_done[columns_[c]] = 1;
    }
  }

 private:
  static constexpr int kBatch = 64;
  static constexpr int kMostTerms = 4096;  // Rounding must not carry a sum out of 16 bits.

  /// A list is given up at this many times the wanted length, or all together might outgrow S.
  static constexpr int kCrowd = 4;

  /// One limit must do for all rows, and the slack must let few of them pass.
  [[nodiscard]] bool suits(const ColumnTest& test) const {
    const double least = test.constant + test.per_level * levels_.least_row();
    return test.constant + test.per_level * levels_.greatest_row() <= 3 * least &&
           test.slack <= 0.1 * std::sqrt(least);
  }

  [[nodiscard]] std::int16_t limit_of(const Shortlist& list) const {
    constexpr float kHighest = std::numeric_limits<std::int16_t>::max();
    const float least = list.exceeds(kCrowd) ? kHighest : list.least_value(levels_.least_row());
    return static_cast<std::int16_t>(std::clamp(least - 1, -1.0F, kHighest));
  }

  /// The entry that a bit of StripSums::passed stands for, in either byte order.
  static int entry_of(int bit) {
    std::array<std::uint16_t, 4> order{0, 1, 2, 3};
    std::uint64_t quarters = 0;
    std::memcpy(&quarters, order.data(), sizeof quarters);
    return bit % 16 * 4 + static_cast<int>(quarters >> (bit / 16 * 16) & 3U);
  }

  void collect(int begin, int count, int first_row) {
    std::uint64_t has_hits = 0;
    for (int c = 0; c < count; ++c) has_hits |= std::uint64_t{sums_[c].passed != 0} << c;
    for_each_bit(has_hits, [&](int c) {
      Shortlist& list = lists_[begin + c];
      for_each_bit(sums_[c].passed, [&](int bit) {
        const int k = entry_of(bit);
        const int row = first_row + k;
        if (row < covariance_.p) list.offer(row, sums_[c].values[k], 0, levels_.rows()[row]);
      });
      limits_[begin + c] = limit_of(list);
    });
  }

  const Covariance& covariance_;
  const Levels& levels_;
  std::vector<int> rows_;  // Of S, in their order in a strip.
  std::vector<StripTerm> terms_;
  std::vector<Index> starts_{0};  // Of each column's terms.
  std::vector<int> columns_;
  std::vector<Shortlist> lists_;
  std::vector<std::int16_t> limits_;
  std::array<StripSums, kBatch> sums_{};
};

}  // namespace

void filter_gram(const Columns& theta, const FilterRequest& request, const Context& context,
                 const HitVisitor& visit) {
  constexpr int kColumnsPerTask = 64;
  constexpr double kSharedWork = 2e6;
  const int p = theta.covariance().p;
  const Levels levels(theta, request);
  const bool large = static_cast<double>(p) * static_cast<double>(theta.nonzeros()) > kSharedWork;
  const int most_tasks = divide_up(p, kColumnsPerTask);
  std::vector<char> is_done(p);
  if (theta.covariance().coarse != nullptr && theta.nonzeros() >= Index{2} * p) {
    // Each task copies the strips for itself, so there are no more than threads to take them.
    const int tasks = large ? std::min(most_tasks, context.pool.free_threads()) : 1;
    const auto first_column = [&](Index task) { return static_cast<int>(p * task / tasks); };
    context.pool.run(tasks, [&](int task) {
      StripScan(theta, levels, first_column(task), first_column(task + 1))
          .run(context, visit, is_done);
    });
  }
  const std::vector<float> ones(kStripRows, 1);
  const std::vector<float> zeros(kStripRows);
  context.pool.run_if(large, most_tasks, [&](int task) {
    Buffer<double> gradients(p);
    Buffer<float> values(p);
    Pacer pacer(context.monitor);
    for (int j = task * kColumnsPerTask; j < std::min(p, (task + 1) * kColumnsPerTask); ++j) {
      if (is_done[j] != 0) continue;
      pacer.advance(p * theta.count(j));
      Shortlist list(multiply(theta, levels, j, gradients.data(), values.data()));
      for (int first = 0; first < p; first += kStripRows) {
        list.add(first, std::min(kStripRows, p - first), &values[first],
                 {ones.data(), zeros.data(), &levels.rows()[first]}, context.kernels);
      }
      visit(j, list.finish());
    }
  });
}

}  // namespace graphl0::detail
