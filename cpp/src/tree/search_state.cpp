#include "tree/search_state.hpp"

#include <algorithm>

namespace graphl0::detail {

SearchState::SearchState(const Problem& problem, const SolveConfig& config, const Context& context)
    : ProofState(config, problem.edge_price(), context.monitor),
      problem_(problem),
      context_(context),
      incumbent_(problem, [this](double) { report(); }) {
  report();
}

Heuristic SearchState::heuristic() {
  // The incumbent's own error must stay well inside the gap that is asked for.
  const double tol = std::clamp(0.02 * (incumbent_.objective() - cutoff()) / problem_.size(), 1e-14,
                                FitConfig().tol);
  return {
      problem_, {tol, FitConfig().max_iter, config().local_search}, context_, tally_, incumbent_};
}

void SearchState::consider(const Solution& proposal) {
  if (!(proposal.objective < incumbent_.objective())) return;
  const bool is_new = proposal.objective < incumbent_.objective() - 1e-7;
  incumbent_.offer(proposal);
  if (is_new) heuristic().polish(proposal.estimate, false);
}

}  // namespace graphl0::detail
