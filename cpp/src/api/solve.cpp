#include "graphl0/solve.hpp"

#include "api/call.hpp"
#include "api/entry_points.hpp"
#include "api/validation.hpp"
#include "bounds/perspective.hpp"
#include "tree/driver.hpp"

namespace graphl0 {
namespace detail {
namespace {

/// A new limit voids every bound that was proved under the old one.
void choose_big_m(Problem& problem, Ledger& ledger) {
  problem.big_m = automatic_big_m(problem, ledger.incumbent().estimate());
  ledger.forget_bounds();
}

}  // namespace

Result solve(const Data& data, const Penalty& penalty, const SolveConfig& config,
             const SparseMatrix* warm_start, const Callback& callback, const Switches& switches,
             Delegate* delegate) {
  validate(penalty);
  validate(config);
  Call call(data, penalty.prior, Resources(config), callback, switches);
  const Context& context = call.context();
  Problem problem = call.problem(penalty.l0, penalty.l2, penalty.big_m);
  const bool is_automatic = penalty.big_m.is_automatic;
  if (config.bound == Bound::perspective && !is_automatic && !has_perspective_bound(problem)) {
    reject(
        "with l2 = 0 and no big_m, the perspective gives no bound; give l2 > 0 or a big_m, or use "
        "the column bound");
  }
  std::optional<Estimate> start;
  if (warm_start != nullptr) start = call.estimate_from(*warm_start);

  Ledger ledger(problem, config, context);
  const auto stop = call.run([&] {
    call.prepare(problem);
    call.monitor().enter(Phase::heuristic);
    ledger.heuristic().run(start);
    do {
      if (is_automatic) choose_big_m(problem, ledger);
      if (ledger.nodes_left() <= 0) call.monitor().stop(Status::node_limit);
      certify(ledger, call.data().largest_rank(), delegate, context);
    } while (is_automatic && touches_big_m(problem, ledger.incumbent().estimate()));
  });

  if (stop && start) fall_back_on(*start, problem, ledger.incumbent());
  if (is_automatic && problem.big_m == kInfinity) choose_big_m(problem, ledger);
  Result result = call.result_from(problem, ledger.incumbent(), ledger.tally());
  result.lower_bound = ledger.lower_bound();
  result.status = stop.value_or(Status::iteration_limit);
  if (ledger.is_certified() && stop != Status::interrupted) result.status = Status::certified;
  result.stats.nodes = ledger.nodes();
  result.stats.column_nodes = ledger.column_nodes();
  result.history = call.monitor().finish_history();
  return result;
}

}  // namespace detail

Result solve(const Data& data, const Penalty& penalty, const SolveConfig& config,
             const SparseMatrix* warm_start, const Callback& callback) {
  return detail::solve(data, penalty, config, warm_start, callback, {});
}

}  // namespace graphl0
