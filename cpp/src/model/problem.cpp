#include "model/problem.hpp"

#include <algorithm>
#include <cmath>

namespace graphl0::detail {
namespace {

auto position_of(const std::vector<Fixing>& fixings, Pair pair) {
  return std::lower_bound(fixings.begin(), fixings.end(), pair,
                          [](const Fixing& fixing, Pair other) { return fixing.pair < other; });
}

}  // namespace

PairState Problem::state(Pair pair) const {
  const auto found = position_of(fixings, pair);
  return found != fixings.end() && found->pair == pair ? found->state : rules.state(pair);
}

std::vector<Fixing> with_fixing(std::vector<Fixing> fixings, Fixing fixing) {
  fixings.insert(position_of(fixings, fixing.pair), fixing);
  return fixings;
}

Estimate Problem::empty_graph() const {
  Estimate estimate;
  estimate.diagonal.resize(size());
  for (int i = 0; i < size(); ++i) estimate.diagonal[i] = 1 / covariance.variance[i];
  return estimate;
}

double Problem::empty_objective() const {
  double total = 0;
  for (int i = 0; i < size(); ++i) total += 1 + std::log(covariance.variance[i]);
  for (const Pair& pair : rules.forced()) total += price(pair).cost;
  return total;
}

void Problem::make_feasible(Estimate& estimate) const {
  auto& entries = estimate.entries;
  const auto is_excluded = [this](const Entry& entry) {
    return state(entry.pair) == PairState::excluded;
  };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_excluded), entries.end());
  for (Entry& entry : entries) entry.value = std::clamp(entry.value, -big_m, big_m);

  estimate.add_candidates(rules.forced());
  std::vector<Pair> included;
  for (const Fixing& fixing : fixings) {
    if (fixing.state == PairState::included) included.push_back(fixing.pair);
  }
  estimate.add_candidates(included);
}

}  // namespace graphl0::detail
