#include "tree/driver.hpp"

#include <algorithm>
#include <optional>

#include "bounds/perspective.hpp"
#include "tree/column_bounder.hpp"
#include "tree/perspective_bounder.hpp"
#include "tree/tree.hpp"

namespace graphl0::detail {
namespace {

Relaxation solve_root(SearchState& search_state, const Context& context) {
  const Problem& problem = search_state.problem();
  const RelaxationGoal goal{search_state.config().relaxation_tol * problem.size(),
                            search_state.cutoff(),
                            [&](double bound) { search_state.prove(bound); }};
  Relaxation root =
      relax(problem, search_state.incumbent().estimate(), goal, context, search_state.tally());
  search_state.count_nodes(1, 0);
  return root;
}

void search_by_perspective(SearchState& search_state, const Relaxation& root,
                           const Context& context) {
  PerspectiveBounder bounder(search_state, root, context);
  const NodeReport report = bounder.conclude(search_state.problem(), root, context);
  search_state.tally().add(report.tally);
  search_state.consider(report.proposal);
  Tree tree(search_state, context);
  tree.settle({}, report);
  tree.search(bounder);
}

void search_by_columns(SearchState& search_state, const Estimate& reference,
                       std::int64_t largest_rank, RemoteExecutor* executor,
                       const Context& context) {
  if (search_state.nodes_left() <= 0) context.monitor.stop(Status::node_limit);
  ColumnBounder bounder(search_state, reference, largest_rank, executor, context);
  Tree tree(search_state, context);
  tree.open({{}, nullptr, search_state.lower_bound()});
  tree.search(bounder);
}

}  // namespace

void certify(SearchState& search_state, std::int64_t largest_rank, RemoteExecutor* executor,
             const Context& context) {
  const Bound bound = search_state.config().bound;
  context.monitor.enter(Phase::root);
  if (!has_perspective_bound(search_state.problem())) {
    context.monitor.enter(Phase::search);
    search_by_columns(search_state, search_state.incumbent().estimate(), largest_rank, executor,
                      context);
    return;
  }
  const Relaxation root = solve_root(search_state, context);
  if (search_state.is_certified()) return;
  context.monitor.enter(Phase::heuristic);
  if (search_state.config().local_search) search_state.heuristic().from_dense_point(root.point);
  context.monitor.enter(Phase::search);
  if (bound != Bound::perspective)
    search_by_columns(search_state, root.point, largest_rank, executor, context);
  // Where rounding stops the columns short, as on nearly singular data, pairs may still get there.
  if (bound != Bound::columns && !search_state.is_certified())
    search_by_perspective(search_state, root, context);
}

}  // namespace graphl0::detail
