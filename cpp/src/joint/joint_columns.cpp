#include "joint/joint_columns.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

#include "bounds/column/multipliers/subset_search.hpp"

namespace graphl0::detail {
namespace {

/// The columns get this share of the ridge that the pairs could spare. The more the pairs keep, the
/// higher the bound can go, but with few samples a column's tree needs the ridge to stay small.
double ridge_share(int p, const std::vector<std::int64_t>& largest_ranks) {
  const auto least = *std::min_element(largest_ranks.begin(), largest_ranks.end());
  return std::clamp(1.2 * p / static_cast<double>(least), 0.1, 0.85);
}

/// A column's heuristic chooses among its rows and this many others.
constexpr Index kMoreOptions = 10;

/// Subgradient steps shrink from the first size to the last, in edge prices.
constexpr double kFirstStep = 0.1;
constexpr double kLastStep = 0.004;

/// Chooses a pair's first charges, as the slopes and costs of a penalty's terms.
class FirstCharges {
 public:
  FirstCharges(const JointProblem& problem, double ridge)
      : problem_(problem), ridge_(ridge), penalty_(problem.penalty) {}

  /// A tree is small if its rows are far from entering. So the pair takes as much of each group's
  /// slope, and leaves the columns as much of its price, as it can while it stays out itself.
  /// An edge keeps its slopes.
  std::vector<GroupTerm> choose(const std::vector<double>& slopes, double weight, bool is_edge) {
    const std::vector<double>& shares = problem_.shares;
    const double mean = std::inner_product(slopes.begin(), slopes.end(), shares.begin(), 0.0);
    const double noise = std::sqrt(problem_.usual_price()) / 2;
    std::vector<GroupTerm> best;
    double widest = -1;
    for (const double taken : {0.0, 0.4, 0.65, 0.85}) {
      for (const double of_mean : {1.0, 0.6, 0.0}) {
        for (int k = 0; k < problem_.count(); ++k)
          penalty_.terms[k] = {-shares[k] * ridge_,
                               shares[k] * taken * (slopes[k] - of_mean * mean)};
        leave_most_of_price(weight);
        double margin = kInfinity;
        for (int k = 0; k < problem_.count(); ++k) {
          const GroupTerm& term = penalty_.terms[k];
          const double left = std::abs(slopes[k] - term.slope / shares[k]);
          margin = std::min(margin, -term.cost / shares[k] / square(left + noise));
        }
        if (margin > widest) best = penalty_.terms;
        widest = std::max(widest, margin);
        if (is_edge) return best;
        if (taken == 0) break;
      }
    }
    return best;
  }

 private:
  void leave_most_of_price(double weight) {
    constexpr int kBisections = 7;
    const auto leave = [&](double share) {
      for (int k = 0; k < problem_.count(); ++k)
        penalty_.terms[k].cost = -share * weight * problem_.penalty.l0_own[k];
    };
    double share = 0;
    for (int round = 1; round <= kBisections; ++round) {
      leave(share + std::ldexp(1, -round));
      if (penalty_.best(weight).members == 0) share += std::ldexp(1, -round);
    }
    leave(share);
  }

  const JointProblem& problem_;
  double ridge_;
  PairPenalty penalty_;
};

}  // namespace

JointColumns::JointColumns(const JointProblem& problem, const JointPoint& start,
                           std::vector<std::int64_t> largest_ranks, const Context& context)
    : problem_(problem),
      context_(context),
      groups_(problem.groups),
      largest_ranks_(std::move(largest_ranks)) {
  const int p = problem.size();
  const double ridge =
      ridge_share(p, largest_ranks_) * PairPenalty(problem.penalty).ridge_within(problem.shares);
  const std::vector<double> zeros(p);
  std::deque<ReferencePoint> thetas;
  for (int k = 0; k < problem.count(); ++k) {
    groups_[k].l0 =
        std::min(problem.penalty.l0_own[k] / problem.shares[k], 3 * problem.penalty.edge_price());
    groups_[k].l2 = ridge;
    const ReferencePoint& theta = thetas.emplace_back(start[k], groups_[k].covariance, 0);
    for (int i = 0; i < p; ++i) {
      Column column{k, i, {theta.mu(i), zeros, zeros}, {ColumnPoint::of(theta, i)}, {}};
      const ColumnPoint& point = column.best.point;
      for (Index e = 0; e < length(point.rows); ++e) {
        column.multipliers.mu[point.rows[e]] =
            -theta.gradient(point.rows[e], i) - ridge * point.values[e];
      }
      columns_.push_back(std::move(column));
    }
  }
  // Each task writes only to the two copies of its own pairs.
  context.pool.run(p, [&](int i) {
    context.monitor.check();
    std::vector<std::vector<double>> gradients(thetas.size());
    for (int k = 0; k < problem.count(); ++k) gradients[k] = thetas[k].pair_gradients(i);
    FirstCharges charges(problem, ridge);
    std::vector<double> slopes(problem.count());
    for (int j = i + 1; j < p; ++j) {
      for (int k = 0; k < problem.count(); ++k) slopes[k] = gradients[k][j];
      const auto is_edge = [&](const Columns& theta) { return theta.contains(j, i); };
      const auto terms = charges.choose(slopes, problem.weight({i, j}),
                                        std::any_of(thetas.begin(), thetas.end(), is_edge));
      for (int k = 0; k < problem.count(); ++k) {
        const double cost = -terms[k].cost / problem.shares[k];
        for (const auto& [own, other] : {Pair{i, j}, Pair{j, i}}) {
          Multipliers::Row& row = columns_[k * p + own].multipliers;
          row.mu[other] -= terms[k].slope / problem.shares[k] / 2;
          row.rho[other] = (cost - groups_[k].price({i, j}).cost) / 2;
        }
      }
    }
  });
}

/// The a of row j, in the very bits that ColumnRows has.
double JointColumns::cost(const Column& column, int j) const {
  return groups_[column.group].price(Pair::of(column.variable, j)).cost / 2 +
         column.multipliers.rho[j];
}

void JointColumns::minimize(Column& column) const {
  const Problem& group = groups_[column.group];
  const Covariance& covariance = group.covariance;
  const int i = column.variable;
  const std::vector<double>& mu = column.multipliers.mu;
  ColumnPoint& point = column.best.point;
  std::vector<double> gradient(covariance.p);
  column_gradient(covariance, i, point, gradient.data());
  std::vector<std::pair<double, int>> ranked;
  for (int j = 0; j < covariance.p; ++j) {
    const PairState state = j == i ? PairState::excluded : group.state(Pair::of(i, j));
    if (state == PairState::excluded) continue;
    const bool is_in =
        state == PairState::included || std::binary_search(point.rows.begin(), point.rows.end(), j);
    const double curvature = covariance.variance[j] / point.diagonal + group.l2 / 2;
    const double gain = square(gradient[j] + mu[j]) / (4 * curvature);
    ranked.emplace_back(is_in ? -kInfinity : cost(column, j) - 2 * gain, j);
  }
  const auto last = ranked.begin() + std::min(length(point.rows) + kMoreOptions, length(ranked));
  std::nth_element(ranked.begin(), last, ranked.end());
  std::sort(ranked.begin(), last, [](const auto& a, const auto& b) { return a.second < b.second; });
  std::vector<Option> options;
  for (auto row = ranked.begin(); row != last; ++row) {
    const auto [rank, j] = *row;
    options.push_back({j, 2 * covariance.entry(i, j) + mu[j], cost(column, j), rank == -kInfinity,
                       group.state(Pair::of(i, j)) == PairState::included});
  }
  const std::vector<Subset> found =
      search_subsets(covariance, options, 1 / point.diagonal, group.l2 / 2, true);
  context_.monitor.count_work(20 * (covariance.p + length(options) * length(options)));
  if (found.empty()) return;
  const Subset& subset = found.front();
  point.rows.clear();
  point.values = subset.values;
  double value = subset.value - subset.quadratic;
  for (Index e = 0; e < length(subset.options); ++e) {
    const Option& option = options[subset.options[e]];
    point.rows.push_back(option.variable);
    value += (option.slope + group.l2 / 2 * point.values[e]) * point.values[e];
  }
  const double explained = std::max((subset.value - value) * point.diagonal, 0.0);
  const double t = point.diagonal = best_diagonal(covariance.variance[i], explained);
  column.best.value = value + explained / t + covariance.variance[i] * t - std::log(t);
}

template <class Use>
double JointColumns::minimize_pairs(const Use& use) const {
  const int p = problem_.size();
  PairPenalty penalty(problem_.penalty);
  double total = 0;
  for (int i = 0; i < p; ++i) {
    for (int j = i + 1; j < p; ++j) {
      for (int k = 0; k < problem_.count(); ++k) {
        const Column& first = columns_[k * p + i];
        const Column& second = columns_[k * p + j];
        const double share = problem_.shares[k];
        penalty.terms[k] = {-share * groups_[k].l2,
                            -share * (first.multipliers.mu[j] + second.multipliers.mu[i]),
                            -share * (cost(first, j) + cost(second, i)), groups_[k].state({i, j})};
      }
      const PairPenalty::Choice choice = penalty.best(problem_.weight({i, j}));
      total += choice.value;
      use(Pair{i, j}, penalty, choice);
    }
  }
  context_.monitor.count_work(Index{20} * p * p * problem_.count());
  return total;
}

void JointColumns::ascend(int steps) {
  const Index p = problem_.size();
  const double price = problem_.usual_price();
  const double reach = std::sqrt(price);  // About the value of an edge that just pays.
  struct Disagreement {
    double value = 0;
    double indicator = 0;
  };
  std::vector<Disagreement> disagreements;
  for (int step = 0; step < steps; ++step) {
    disagreements.assign(columns_.size() * p, {});
    minimize_columns();
    for (Index c = 0; c < length(columns_); ++c) {
      const ColumnPoint& point = columns_[c].best.point;
      for (Index e = 0; e < length(point.rows); ++e)
        disagreements[c * p + point.rows[e]] = {point.values[e], 1};
    }
    minimize_pairs([&](Pair pair, const PairPenalty& penalty, const PairPenalty::Choice& choice) {
      for (int k = 0; k < problem_.count(); ++k) {
        if (!has(choice.members, k)) continue;
        for (const auto& [i, j] : {pair, Pair{pair.j, pair.i}}) {
          Disagreement& copy = disagreements[(k * p + i) * p + j];
          copy = {copy.value - penalty.value_in(k, choice), copy.indicator - 1};
        }
      }
    });
    const double size = kFirstStep * std::pow(kLastStep / kFirstStep, 1.0 * step / steps);
    for (Index c = 0; c < length(columns_); ++c) {
      for (int j = 0; j < p; ++j) {
        const auto [value, indicator] = disagreements[c * p + j];
        columns_[c].multipliers.mu[j] += size * std::clamp(value, -reach, reach);
        columns_[c].multipliers.rho[j] += size * price * indicator;
      }
    }
  }
  minimize_columns();
}

void JointColumns::minimize_columns() {
  context_.pool.run(count_of(columns_), [&](int c) {
    context_.monitor.check();
    minimize(columns_[c]);
  });
}

std::int64_t JointColumns::visit_trees(double tolerance, std::int64_t node_budget) {
  if (extractors_.empty()) {
    const Context share = context_.shared_by(2 * problem_.count());
    for (int k = 0; k < problem_.count(); ++k)
      extractors_.push_back(Extractor::build(groups_[k], largest_ranks_[k], share));
    for (Column& column : columns_) column.tree = {column.variable, column.best.point, column.best};
  }
  constexpr int kVisitsAtOnce = 64;
  const Context share = context_.shared_by(kVisitsAtOnce);
  std::vector<std::int64_t> nodes(columns_.size());
  context_.pool.run(count_of(columns_), [&](int c) {
    context_.monitor.check();
    Column& column = columns_[c];
    const auto& own = extractors_[column.group];
    const Extractor* extractor = own ? &*own : nullptr;
    if (column.tree.priority(extractor, tolerance) == 0) return;
    // A stop in the middle of a visit must leave the tree whole.
    ColumnTree tree = column.tree;
    const ColumnSetting setting{groups_[column.group],
                                column.multipliers,
                                extractor,
                                0,
                                tolerance,
                                std::max<std::int64_t>(node_budget / length(columns_), 1)};
    nodes[c] = std::max<std::int64_t>(tree.visit(setting, share), 1);
    context_.monitor.count_work(tree.work() - column.tree.work());
    column.tree = std::move(tree);
  });
  return std::accumulate(nodes.begin(), nodes.end(), std::int64_t{0});
}

double JointColumns::bound() const {
  // A pair's minimum is the difference of its prices and its gain, each a few roundings off. This
  // share of their sizes is far more, even where the ridges cancel as far as they may.
  constexpr double kRounding = 1e-10;
  double magnitude = 0;
  double total = minimize_pairs([&](Pair pair, const PairPenalty& penalty, const auto& choice) {
    magnitude += std::abs(choice.value);
    for (const GroupTerm& term : penalty.terms)
      magnitude += std::abs(term.cost) + problem_.weight(pair) * problem_.penalty.l0_shared;
  });
  for (const Column& column : columns_) {
    total += problem_.shares[column.group] * column.tree.bound();
    magnitude += std::abs(column.tree.bound());
  }
  return total - kRounding * magnitude;
}

JointPoint JointColumns::proposal() const {
  JointPoint point(problem_.count());
  for (const Column& column : columns_)
    point[column.group].diagonal.push_back(column.best.point.diagonal);
  minimize_pairs([&](Pair pair, const PairPenalty& penalty, const PairPenalty::Choice& choice) {
    for (int k = 0; k < problem_.count(); ++k) {
      if (has(choice.members, k)) point[k].entries.push_back({pair, penalty.value_in(k, choice)});
    }
  });
  return point;
}

}  // namespace graphl0::detail
