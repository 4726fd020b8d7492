#include "api/finish.hpp"

#include <algorithm>

namespace graphl0::detail {

std::vector<Model> finish(Finalist& finalist, const std::optional<SolveConfig>& certify,
                          bool maximizes_likelihood, Schedule& schedule) {
  constexpr double kProofShareOfTime = 0.9;
  if (certify && schedule.stop() != Status::interrupted) {
    Resources limits = schedule.limits(kProofShareOfTime);
    limits.time_limit = std::min(*limits.time_limit, certify->time_limit.value_or(kInfinity));
    if (certify->threads) limits.threads = certify->threads;
    if (certify->memory_limit) limits.memory_limit = certify->memory_limit;
    // A limit on the proof shows in its own status, and does the graphs no harm.
    if (finalist.prove(limits.applied_to(*certify)) == Status::interrupted)
      schedule.record(Status::interrupted);
  }
  const std::vector<Finalist::Graph> graphs = finalist.graphs();
  std::vector<Model> models;
  for (const auto& [data, estimate] : graphs) {
    const double share_of_time = 1.0 / (count_of(graphs) - count_of(models));
    RefitConfig config = schedule.limits(share_of_time).applied_to(RefitConfig());
    config.maximize_likelihood = maximizes_likelihood;
    models.push_back(graphl0::refit(data, estimate, config, schedule.callback()));
    if (models.back().status != Status::memory_limit) schedule.record(models.back().status);
  }
  return models;
}

}  // namespace graphl0::detail
