#include "api/conditional.hpp"

#include <cmath>
#include <optional>
#include <vector>

#include "data/data_store.hpp"
#include "heuristic/grid.hpp"

namespace graphl0::detail {

Data on_conditional_scale(const Data& data, Schedule& schedule) {
  // A ridge shrinks the diagonal too, so the pilot's is light. Each round frees the strong edges
  // further from it.
  constexpr int kRounds = 3;
  constexpr double kPilotRidgeTimesN = 20;
  constexpr double kPilotGamma = 0.5;
  const DataStore& store = DataStore::of(data);
  const PenaltyScale scale(store);
  const double l2 = kPilotRidgeTimesN / static_cast<double>(store.n_samples());
  const Penalty penalty(scale.l0_at(scale.ebic_level(kPilotGamma), l2), l2);

  std::optional<Data> scaled = data;
  std::optional<Result> pilot;
  for (int round = 0; round < kRounds && (round == 0 || !schedule.stop()); ++round) {
    pilot = schedule.fit(*scaled, penalty, pilot ? &pilot->precision : nullptr);
    scaled.reset();
    scaled = store.with_unit_diagonal(pilot->precision.diagonal());
  }
  return *scaled;
}

}  // namespace graphl0::detail
