#include "joint/joint_bound.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "joint/joint_columns.hpp"
#include "joint/joint_relaxation.hpp"
#include "joint/joint_search.hpp"
#include "tree/search_state.hpp"

namespace graphl0::detail {
namespace {

/// Ascent gets a third of the work, within these numbers of steps.
constexpr double kLeastSteps = 40;
constexpr double kMostSteps = 300;

class JointProver {
 public:
  JointProver(const JointCall& call, const JointProblem& problem, const SolveConfig& config,
              JointSolution& best)
      : call_(call),
        context_(call.context()),
        problem_(problem),
        config_(config),
        best_(best),
        price_(problem.edge_price()) {}

  void run() {
    context_.monitor.count_work(-context_.monitor.work());
    const double work = kOperationsPerWorkUnit * config_.work_limit.value_or(kInfinity);
    const double steps = std::min(work / 3 / JointColumns::step_work(problem_), kMostSteps);
    const bool has_room = JointColumns::bytes(problem_) <= context_.spare_bytes / 2;
    const bool wants_columns = config_.bound != Bound::perspective && config_.node_limit != 1;
    const bool takes_columns = wants_columns && has_room && steps >= kLeastSteps;
    // Where the columns follow, the root only stands in for them should they be stopped.
    solve_root(takes_columns ? 2 : 200);
    if (is_certified()) return;
    if (config_.node_limit == 1) context_.monitor.stop(Status::node_limit);
    if (!wants_columns) return;
    if (!takes_columns) context_.monitor.stop(has_room ? Status::work_limit : Status::memory_limit);
    search_columns(static_cast<int>(steps));
  }

  [[nodiscard]] double lower_bound() const { return std::min(bound_, best_.objective); }
  [[nodiscard]] bool is_certified() const {
    return meets_tolerance(config_, best_.objective, lower_bound(), price_);
  }

 private:
  void prove(double bound) {
    bound_ = std::max(bound_, bound);
    context_.monitor.report_bounds(best_.objective, lower_bound());
    if (!is_certified()) check_work(config_, context_.monitor);
  }

  void solve_root(int most_rounds) {
    JointRelaxation relaxation(problem_, best_.point, context_);
    for (int round = 0; round < most_rounds && !is_certified(); ++round) {
      prove(relaxation.advance());
      if (relaxation.value() - bound_ < 0.03 * (best_.objective - relaxation.value())) return;
    }
  }

  void search_columns(int steps) {
    context_.monitor.enter(Phase::search);
    const Context context = context_.without(JointColumns::bytes(problem_));
    std::vector<std::int64_t> ranks(problem_.count());
    for (int k = 0; k < problem_.count(); ++k) ranks[k] = call_[k].data().largest_rank();
    JointColumns columns(problem_, best_.point, ranks, context);
    columns.ascend(steps);
    search_jointly(problem_, columns.proposal(), {}, context, best_);
    const double allowed = std::max({config_.abs_gap_tol, config_.edge_gap_tol.value_or(0) * price_,
                                     config_.gap_tol * std::abs(best_.objective), 1e-9});
    std::int64_t left = config_.node_limit.value_or(std::numeric_limits<std::int64_t>::max()) - 1;
    while (!is_certified()) {
      if (left <= 0) context.monitor.stop(Status::node_limit);
      const std::int64_t nodes = columns.visit_trees(0.05 * allowed / problem_.size(), left);
      if (nodes == 0) return;
      left -= nodes;
      prove(columns.bound());
    }
  }

  const JointCall& call_;
  const Context& context_;
  const JointProblem& problem_;
  const SolveConfig& config_;
  JointSolution& best_;
  double price_;
  double bound_ = -kInfinity;
};

}  // namespace

JointProof prove_jointly(JointCall& call, const JointProblem& problem, const SolveConfig& config,
                         JointSolution& best) {
  JointProver prover(call, problem, config, best);
  const auto stop = call.run(Phase::root, [&] { prover.run(); });
  const bool is_certified = prover.is_certified() && stop != Status::interrupted;
  return {prover.lower_bound(),
          is_certified ? Status::certified : stop.value_or(Status::converged)};
}

}  // namespace graphl0::detail
