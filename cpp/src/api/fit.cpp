#include "graphl0/fit.hpp"

#include "api/call.hpp"
#include "api/entry_points.hpp"
#include "api/snapshots.hpp"
#include "heuristic/heuristic.hpp"

namespace graphl0 {

Result detail::fit(const Data& data, const Penalty& penalty, const FitConfig& config,
                   const SparseMatrix* warm_start, const Callback& callback,
                   const Switches& switches) {
  validate(penalty);
  validate(config);
  Switches own = switches;
  own.forces_sample_state =
      switches.forces_sample_state || prefers_samples(data, Resources(config));
  Call call(data, penalty.prior, Resources(config, config.attachments), callback, own);
  Problem problem = call.problem(penalty.l0, penalty.l2, penalty.big_m);
  std::optional<Estimate> start;
  if (warm_start != nullptr) start = call.estimate_from(*warm_start);

  Tally tally;
  Incumbent incumbent(
      problem, [&](double objective) { call.monitor().report_bounds(objective, -kInfinity); });
  call.monitor().report_bounds(incumbent.objective(), -kInfinity);
  Heuristic heuristic(problem, HeuristicOptions::of(config), call.context(), tally, incumbent);
  const auto result_with = [&](Status status) {
    Problem limited = problem;
    if (penalty.big_m.is_automatic) limited.big_m = automatic_big_m(problem, incumbent.estimate());
    Result result = call.result_from(limited, incumbent, tally);
    result.status = status;
    result.history = call.monitor().finish_history();
    return result;
  };
  const ScopedSnapshots snapshots(config.attachments.take_snapshot, [&] {
    return Snapshot{{result_with(Status::interrupted)}, data.scale()};
  });
  const auto stop = call.run([&] {
    call.prepare(problem);
    call.monitor().enter(Phase::heuristic);
    heuristic.run(start);
  });

  if (stop && start) fall_back_on(*start, problem, incumbent);
  return result_with(
      stop.value_or(heuristic.converged() ? Status::converged : Status::iteration_limit));
}

Result fit(const Data& data, const Penalty& penalty, const FitConfig& config,
           const SparseMatrix* warm_start, const Callback& callback) {
  return detail::fit(data, penalty, config, warm_start, callback, {});
}

}  // namespace graphl0
