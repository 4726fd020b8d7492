#include "tree/search_state.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace graphl0::detail {
namespace {

double absolute_tolerance(const SolveConfig& config, double edge_price) {
  return std::max(config.abs_gap_tol, config.edge_gap_tol.value_or(0) * edge_price);
}

}  // namespace

void check_work(const SolveConfig& config, Monitor& monitor) {
  if (static_cast<double>(monitor.work()) >
      kOperationsPerWorkUnit * config.work_limit.value_or(kInfinity))
    monitor.stop(Status::work_limit);
}

bool meets_tolerance(const SolveConfig& config, double objective, double lower_bound,
                     double edge_price) {
  return std::isfinite(lower_bound) &&
         (objective - lower_bound <= absolute_tolerance(config, edge_price) ||
          relative_gap(objective, lower_bound) <= config.gap_tol);
}

SearchState::SearchState(const Problem& problem, const SolveConfig& config, const Context& context)
    : problem_(problem),
      config_(config),
      context_(context),
      incumbent_(problem, [this](double) { report(); }) {
  report();
}

Heuristic SearchState::heuristic() {
  // The incumbent's own error must stay well inside the gap that is asked for.
  const double tol = std::clamp(0.02 * (incumbent_.objective() - cutoff()) / problem_.size(), 1e-14,
                                FitConfig().tol);
  return {
      problem_, {tol, FitConfig().max_iter, config_.local_search}, context_, tally_, incumbent_};
}

void SearchState::consider(const Solution& proposal) {
  if (!(proposal.objective < incumbent_.objective())) return;
  const bool is_new = proposal.objective < incumbent_.objective() - 1e-7;
  incumbent_.offer(proposal);
  if (is_new) heuristic().polish(proposal.estimate, false);
}

void SearchState::prove(double bound) {
  if (!(bound > bound_)) return;
  bound_ = bound;
  report();
}

void SearchState::forget_bounds() {
  bound_ = -kInfinity;
  context_.monitor.forget_bounds();
}

double SearchState::lower_bound() const { return std::min(bound_, incumbent_.objective()); }

double SearchState::cutoff() const {
  const double objective = incumbent_.objective();
  const double allowed = std::max(absolute_tolerance(config_, problem_.edge_price()),
                                  std::min(config_.gap_tol, 1.0) * std::abs(objective));
  return objective - 0.999 * allowed;
}

bool SearchState::is_certified() const {
  return meets_tolerance(config_, incumbent_.objective(), lower_bound(), problem_.edge_price());
}

void SearchState::count_nodes(std::int64_t nodes, int depth) {
  nodes_ += nodes;
  context_.monitor.report_nodes(nodes_, depth);
}

std::int64_t SearchState::nodes_left() const {
  return config_.node_limit.value_or(std::numeric_limits<std::int64_t>::max()) - nodes_ -
         column_nodes_;
}

void SearchState::report() const {
  context_.monitor.report_bounds(incumbent_.objective(), lower_bound());
}

}  // namespace graphl0::detail
