// Kendall's tau-b. Rows are taken in the order of one column, and each is compared with all the
// earlier ones at once, through counts of the other column's levels.
#include <algorithm>
#include <array>
#include <cmath>

#include "correlation/correlation.hpp"

namespace graphl0::detail {
namespace {

/// Counts the levels below a given one, in a tree of running totals. Its nodes are wide and its
/// depth is fixed, so an update is a few vector additions, with no branch to mispredict.
class LevelCounts {
 public:
  LevelCounts() {
    for (unsigned digit = 0; digit < kWidth; ++digit)
      std::fill(steps_[digit].begin() + digit + 1, steps_[digit].end(), 1);
  }

  void reset(unsigned levels) {
    at_level_.assign(levels, 0);
    first_node_.clear();
    std::size_t nodes = 0;
    for (unsigned last = levels - 1; last > 0; last /= kWidth) {
      first_node_.push_back(nodes);
      nodes += last / kWidth + 1;
    }
    nodes_.assign(nodes, {});
  }

  /// Returns how many were at this level before.
  int add(unsigned level) {
    unsigned rest = level;
    for (const std::size_t first : first_node_) {
      const Node step = steps_[rest % kWidth];
      rest /= kWidth;
      Node& node = nodes_[first + rest];
      for (unsigned k = 0; k < kWidth; ++k) node[k] += step[k];
    }
    return at_level_[level]++;
  }

  [[nodiscard]] int at(unsigned level) const { return at_level_[level]; }

  [[nodiscard]] int below(unsigned level) const {
    int count = 0;
    for (const std::size_t first : first_node_) {
      count += nodes_[first + level / kWidth][level % kWidth];
      level /= kWidth;
    }
    return count;
  }

 private:
  static constexpr unsigned kWidth = 16;
  using Node = std::array<int, kWidth>;

  std::array<Node, kWidth> steps_{};
  std::vector<Node> nodes_;
  std::vector<std::size_t> first_node_;  // Of each depth, from the leaves up.
  std::vector<int> at_level_;
};

struct LevelledColumn {
  LevelledColumn(const double* ranks, int n) : level(n, -1) {
    for (int row = 0; row < n; ++row) {
      if (!std::isnan(ranks[row])) order.push_back(row);
    }
    std::sort(order.begin(), order.end(), [&](int a, int b) { return ranks[a] < ranks[b]; });
    for (int k = 0; k < count_of(order); ++k) {
      level[order[k]] = count_of(level_ends);
      if (k + 1 == count_of(order) || ranks[order[k + 1]] != ranks[order[k]])
        level_ends.push_back(k + 1);
    }
  }

  std::vector<int> level;       ///< Of each row, from 0, or -1 where it is missing.
  std::vector<int> order;       ///< The observed rows, by rising level.
  std::vector<int> level_ends;  ///< In that order.
};

double tau_b(const LevelledColumn& x, const LevelledColumn& y, LevelCounts& counts) {
  counts.reset(std::max(count_of(y.level_ends), 1));
  // Of the pairs of rows: concordant less discordant, those untied in x, and those tied in y.
  std::int64_t excess = 0;
  std::int64_t untied_in_x = 0;
  std::int64_t tied_in_y = 0;
  std::int64_t seen = 0;
  int first = 0;
  for (const int end : x.level_ends) {
    const std::int64_t earlier = seen;
    for (int k = first; k < end; ++k) {
      const int level = y.level[x.order[k]];
      if (level < 0) continue;
      excess += std::int64_t{2} * counts.below(level) + counts.at(level) - earlier;
      untied_in_x += earlier;
    }
    for (int k = first; k < end; ++k) {
      const int level = y.level[x.order[k]];
      if (level < 0) continue;
      tied_in_y += counts.add(level);
      ++seen;
    }
    first = end;
  }
  const std::int64_t untied_in_y = seen * (seen - 1) / 2 - tied_in_y;
  const double scale = static_cast<double>(untied_in_x) * static_cast<double>(untied_in_y);
  return scale > 0 ? static_cast<double>(excess) / std::sqrt(scale) : 0;
}

}  // namespace

Buffer<double> kendall_tau(const Eigen::MatrixXd& ranks, const Context& context) {
  const auto p = static_cast<int>(ranks.cols());
  std::vector<LevelledColumn> columns;
  columns.reserve(p);
  for (int j = 0; j < p; ++j) {
    context.monitor.check();
    columns.emplace_back(&ranks(0, j), static_cast<int>(ranks.rows()));
  }
  Buffer<double> tau(Index{p} * p);
  context.pool.run(p, [&](int i) {
    Pacer pacer(context.monitor);
    LevelCounts counts;
    tau[Index{i} * p + i] = 1;
    for (int j = i + 1; j < p; ++j) {
      tau[Index{i} * p + j] = tau[Index{j} * p + i] = tau_b(columns[i], columns[j], counts);
      pacer.advance(20 * ranks.rows());
    }
  });
  return tau;
}

}  // namespace graphl0::detail
