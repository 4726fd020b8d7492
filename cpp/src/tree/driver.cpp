#include "tree/driver.hpp"

#include <algorithm>
#include <optional>

#include "bounds/perspective.hpp"
#include "tree/column_bounder.hpp"
#include "tree/perspective_bounder.hpp"
#include "tree/tree.hpp"

namespace graphl0::detail {
namespace {

Relaxation solve_root(Ledger& ledger, const Context& context) {
  const Problem& problem = ledger.problem();
  const RelaxationGoal goal{ledger.config().relaxation_tol * problem.size(), ledger.cutoff(),
                            [&](double bound) { ledger.prove(bound); }};
  Relaxation root = relax(problem, ledger.incumbent().estimate(), goal, context, ledger.tally());
  ledger.count_nodes(1, 0);
  return root;
}

void search_by_perspective(Ledger& ledger, const Relaxation& root, const Context& context) {
  PerspectiveBounder bounder(ledger, root, context);
  const NodeReport report = bounder.conclude(ledger.problem(), root, context);
  ledger.tally().add(report.tally);
  ledger.consider(report.proposal);
  Tree tree(ledger, context);
  tree.settle({}, report);
  tree.search(bounder);
}

void search_by_columns(Ledger& ledger, const Estimate& anchor, std::int64_t largest_rank,
                       Delegate* delegate, const Context& context) {
  if (ledger.nodes_left() <= 0) context.monitor.stop(Status::node_limit);
  ColumnBounder bounder(ledger, anchor, largest_rank, delegate, context);
  Tree tree(ledger, context);
  tree.open({{}, nullptr, ledger.lower_bound()});
  tree.search(bounder);
}

}  // namespace

void certify(Ledger& ledger, std::int64_t largest_rank, Delegate* delegate,
             const Context& context) {
  const Bound bound = ledger.config().bound;
  context.monitor.enter(Phase::root);
  if (!has_perspective_bound(ledger.problem())) {
    context.monitor.enter(Phase::search);
    search_by_columns(ledger, ledger.incumbent().estimate(), largest_rank, delegate, context);
    return;
  }
  const Relaxation root = solve_root(ledger, context);
  if (ledger.is_certified()) return;
  context.monitor.enter(Phase::heuristic);
  if (ledger.config().local_search) ledger.heuristic().from_dense_point(root.point);
  context.monitor.enter(Phase::search);
  if (bound != Bound::perspective)
    search_by_columns(ledger, root.point, largest_rank, delegate, context);
  // Where rounding stops the columns short, as on nearly singular data, pairs may still get there.
  if (bound != Bound::columns && !ledger.is_certified())
    search_by_perspective(ledger, root, context);
}

}  // namespace graphl0::detail
