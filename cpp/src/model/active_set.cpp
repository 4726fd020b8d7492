#include "model/active_set.hpp"

#include <algorithm>
#include <numeric>

namespace graphl0::detail {

ActiveSet::ActiveSet(const Problem& problem, const Estimate& estimate)
    : start_(estimate.diagonal.size() + 1),
      upper_(estimate.diagonal.size()),
      row_(2 * estimate.entries.size()),
      twin_(row_.size()),
      value_(row_.size()),
      diagonal_(estimate.diagonal.size()),
      inverse_diagonal_(estimate.diagonal.size()) {
  for (const Entry& entry : estimate.entries) {
    ++start_[entry.pair.i + 1];
    ++start_[entry.pair.j + 1];
    ++upper_[entry.pair.j];
  }
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  for (int i = 0; i < size(); ++i) {
    upper_[i] += start_[i];
    set_diagonal(i, estimate.diagonal[i]);
  }
  // Entries come sorted by pair, so every column fills by rising row.
  std::vector<Index> next(start_.begin(), start_.end() - 1);
  for (const auto& [pair, value] : estimate.entries) {
    const Index in_i = next[pair.i]++;
    const Index in_j = next[pair.j]++;
    row_[in_i] = pair.j;
    row_[in_j] = pair.i;
    twin_[in_i] = static_cast<std::uint32_t>(in_j);
    twin_[in_j] = static_cast<std::uint32_t>(in_i);
    set_value(in_i, value);
    if (const double weight = problem.rules.weight(pair); weight != 1) {
      weight_.resize(row_.size(), 1);
      weight_[in_i] = weight_[in_j] = weight;
    }
    if (problem.state(pair) == PairState::included) {
      included_.resize(row_.size());
      included_[in_i] = included_[in_j] = 1;
    }
  }
}

Index ActiveSet::largest_degree() const {
  Index largest = 0;
  for (int i = 0; i < size(); ++i) largest = std::max(largest, degree(i));
  return largest;
}

Estimate ActiveSet::edges() const {
  Estimate edges{diagonal_, {}};
  for (int i = 0; i < size(); ++i) {
    for (Index slot = upper(i); slot < end(i); ++slot) {
      if (value(slot) != 0) edges.entries.push_back({{i, row(slot)}, value(slot)});
    }
  }
  return edges;
}

Estimate ActiveSet::estimate() const {
  Estimate estimate{diagonal_, {}};
  estimate.entries.reserve(row_.size() / 2);
  for (int i = 0; i < size(); ++i) {
    for (Index slot = upper(i); slot < end(i); ++slot) {
      estimate.entries.push_back({{i, row(slot)}, value(slot)});
    }
  }
  return estimate;
}

}  // namespace graphl0::detail
