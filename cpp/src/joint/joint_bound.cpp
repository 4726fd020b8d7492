#include "joint/joint_bound.hpp"

#include <algorithm>
#include <vector>

#include "joint/joint_columns.hpp"
#include "joint/joint_relaxation.hpp"
#include "joint/joint_search.hpp"
#include "tree/proof_state.hpp"

namespace graphl0::detail {
namespace {

/// Ascent gets a third of the work, within these numbers of steps.
constexpr double kLeastSteps = 40;
constexpr double kMostSteps = 300;

class JointProver final : public ProofState {
 public:
  JointProver(const JointCall& call, const JointProblem& problem, const SolveConfig& config,
              JointSolution& best)
      : ProofState(config, problem.edge_price(), call.context().monitor),
        call_(call),
        context_(call.context()),
        problem_(problem),
        best_(best) {}

  [[nodiscard]] double objective() const override { return best_.objective; }

  void run() {
    start_work();
    count_nodes(1, 0);
    const double steps =
        std::min(work_allowed() / 3 / JointColumns::step_work(problem_), kMostSteps);
    const bool has_room = JointColumns::bytes(problem_) <= context_.spare_bytes / 2;
    const bool wants_columns = config().bound != Bound::perspective && nodes_left() > 0;
    const bool takes_columns = wants_columns && has_room && steps >= kLeastSteps;
    // Where the columns follow, the root only stands in for them should they be stopped.
    solve_root(takes_columns ? 2 : 200);
    if (is_certified()) return;
    check_nodes();
    if (!wants_columns) return;
    if (!takes_columns) context_.monitor.stop(has_room ? Status::work_limit : Status::memory_limit);
    search_columns(static_cast<int>(steps));
  }

 private:
  void advance_to(double bound) {
    prove(bound);
    if (!is_certified()) check_work();
  }

  void solve_root(int most_rounds) {
    JointRelaxation relaxation(problem_, best_.point, context_);
    for (int round = 0; round < most_rounds && !is_certified(); ++round) {
      advance_to(relaxation.advance());
      if (relaxation.value() - lower_bound() < 0.03 * (objective() - relaxation.value())) return;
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
    report();
    const double tolerance = 0.05 * std::max(allowed_gap(), 1e-9) / problem_.size();
    while (!is_certified()) {
      check_nodes();
      const std::int64_t visited = columns.visit_trees(tolerance, nodes_left());
      if (visited == 0) return;
      count_column_nodes(visited);
      advance_to(columns.bound());
    }
  }

  const JointCall& call_;
  const Context& context_;
  const JointProblem& problem_;
  JointSolution& best_;
};

}  // namespace

JointProof prove_jointly(JointCall& call, const JointProblem& problem, const SolveConfig& config,
                         JointSolution& best) {
  JointProver prover(call, problem, config, best);
  const auto stop = call.run(Phase::root, [&] { prover.run(); });
  return {prover.lower_bound(), prover.status(stop, Status::converged)};
}

}  // namespace graphl0::detail
