#include "tree/ledger.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace graphl0::detail {

Ledger::Ledger(const Problem& problem, const SolveConfig& config, const Context& context)
    : problem_(problem),
      config_(config),
      context_(context),
      incumbent_(problem, [this](double) { report(); }) {
  report();
}

Heuristic Ledger::heuristic() {
  // The incumbent's own error must stay well inside the gap that is asked for.
  const double tol = std::clamp(0.02 * (incumbent_.objective() - cutoff()) / problem_.size(), 1e-14,
                                FitConfig().tol);
  return {
      problem_, {tol, FitConfig().max_iter, config_.local_search}, context_, tally_, incumbent_};
}

void Ledger::consider(const Solution& proposal) {
  if (!(proposal.objective < incumbent_.objective())) return;
  const bool is_new = proposal.objective < incumbent_.objective() - 1e-7;
  incumbent_.offer(proposal);
  if (is_new) heuristic().polish(proposal.estimate, false);
}

void Ledger::prove(double bound) {
  if (!(bound > bound_)) return;
  bound_ = bound;
  report();
}

void Ledger::forget_bounds() {
  bound_ = -kInfinity;
  context_.monitor.forget_bounds();
}

double Ledger::lower_bound() const { return std::min(bound_, incumbent_.objective()); }

double Ledger::cutoff() const {
  const double objective = incumbent_.objective();
  const double allowed =
      std::max(config_.abs_gap_tol, std::min(config_.gap_tol, 1.0) * std::abs(objective));
  return objective - 0.999 * allowed;
}

bool Ledger::is_certified() const {
  const double objective = incumbent_.objective();
  return std::isfinite(lower_bound()) &&
         (objective - lower_bound() <= config_.abs_gap_tol ||
          relative_gap(objective, lower_bound()) <= config_.gap_tol);
}

void Ledger::count_nodes(std::int64_t nodes, int depth) {
  nodes_ += nodes;
  context_.monitor.report_nodes(nodes_, depth);
}

std::int64_t Ledger::nodes_left() const {
  return config_.node_limit.value_or(std::numeric_limits<std::int64_t>::max()) - nodes_ -
         column_nodes_;
}

void Ledger::report() const {
  context_.monitor.report_bounds(incumbent_.objective(), lower_bound());
}

}  // namespace graphl0::detail
