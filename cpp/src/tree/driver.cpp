#include "tree/driver.hpp"

#include "bounds/perspective.hpp"
#include "tree/perspective_bounder.hpp"
#include "tree/tree.hpp"

namespace graphl0::detail {

void certify(Ledger& ledger, const Context& context) {
  const Problem& problem = ledger.problem();
  context.monitor.enter(Phase::root);
  const RelaxationGoal goal{ledger.config().relaxation_tol * problem.size(), ledger.cutoff(),
                            [&](double bound) { ledger.prove(bound); }};
  const Relaxation root =
      relax(problem, ledger.incumbent().estimate(), goal, context, ledger.tally());
  ledger.count_nodes(1, 0);
  if (ledger.is_certified()) return;
  if (ledger.config().local_search) ledger.heuristic().from_dense_point(root.point);

  PerspectiveBounder bounder(ledger, root, context);
  const NodeReport report = bounder.conclude(problem, root, context);
  ledger.tally().add(report.tally);
  ledger.consider(report.proposal);
  context.monitor.enter(Phase::search);
  Tree tree(ledger, context);
  tree.settle({}, report);
  tree.search(bounder);
}

}  // namespace graphl0::detail
