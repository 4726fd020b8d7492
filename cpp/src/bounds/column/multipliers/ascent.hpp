#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bounds/column/multipliers/convex_combination.hpp"

namespace graphl0::detail {

/// Raises the column bound by moving the multipliers, over cached solutions of each column.
///
/// The best multipliers are the prices at which each column can mix its cheapest solutions so that
/// the two sides of every pair agree on average. This is the method of multipliers for that
/// agreement: an augmented Lagrangian charges for the squared disagreement, columns take turns to
/// lower it, and the penalty's gradient is added to the multipliers. It proves nothing; the trees
/// do.
class Ascent {
 public:
  /// Starts where every column agrees with `solution`.
  Ascent(const Problem& problem, std::shared_ptr<const ReferencePoint> reference,
         const Estimate& solution, const Context& context);

  /// Puts all weight on `solution`, which obeys the fixings and is optimal on its support, and
  /// balances mu there.
  void align_with(const Estimate& solution);

  /// Caches the columns of a solution, as far as the fixings allow.
  void add_solution(const Estimate& solution);
  void add_column(int i, const ColumnPoint& point);

  /// As add_column, but a support that is cached already takes these values.
  void correct_column(int i, const ColumnPoint& point);
  void fix(const Fixing& fixing);

  /// Until no multiplier is worth moving by `accuracy`, or for a few rounds of looking for new
  /// solutions. Columns far from any change keep their multipliers exactly. To look `widely` finds
  /// solutions that are far from the known ones, and takes some ten times as long.
  void run(double accuracy, bool widely, const Context& context);

  /// At `step_length` of the way from the reference's multipliers to the present ones.
  [[nodiscard]] Multipliers multipliers(double step_length = 1) const;
  [[nodiscard]] std::vector<ColumnBest> best_responses(const Context& context,
                                                       double step_length = 1);

  /// The pairs whose mean indicator exceeds `level`, at their mean values, and the rest as zeros.
  [[nodiscard]] Estimate consensus(double level) const;

  /// The free pair on which the columns are furthest from a decision, if there is one.
  [[nodiscard]] std::optional<Fixing> most_disputed() const;

  [[nodiscard]] double bytes() const;

 private:
  struct Column {
    ConvexCombination combination;
    bool needs_step = true;
    double drift = kInfinity;       // Of its multipliers, since it last looked for new solutions.
    double wide_drift = kInfinity;  // Since it last looked widely.
  };

  int link_between(int i, int j);
  [[nodiscard]] Link& twin_of(const Link& link) {
    return columns_[link.partner].combination.links[link.twin];
  }
  [[nodiscard]] const Link& twin_of(const Link& link) const {
    return columns_[link.partner].combination.links[link.twin];
  }
  int cache(int i, const ColumnPoint& point);
  void augment(int i, double penalty_weight, double step_length = 1);
  void step(int i, double accuracy);
  bool settle(double accuracy, int sweeps, const Context& context);
  void move_multipliers(int i, double accuracy);
  [[nodiscard]] std::vector<ColumnPoint> look_for_solutions(int i, bool widely) const;
  bool add_new_solutions(double accuracy, bool widely, const Context& context);

  struct Listed {
    int variable;
    double slope;  // 2 S + mu, at the reference.
  };
  using Shortlists = std::vector<std::vector<Listed>>;
  [[nodiscard]] std::vector<Listed> shortlist(int i, const ColumnPoint& point, Index count) const;

  const Problem* problem_;
  std::shared_ptr<const ReferencePoint> reference_;
  std::shared_ptr<const Shortlists> shortlists_;
  double unit_;  // The size of the differences in cost between rival solutions.
  std::vector<Column> columns_;
};

}  // namespace graphl0::detail
