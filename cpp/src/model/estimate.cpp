#include "model/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace graphl0::detail {

void Estimate::add_candidates(const std::vector<Pair>& pairs) {
  if (pairs.empty()) return;
  std::vector<Entry> merged;
  merged.reserve(entries.size() + pairs.size());
  auto next = entries.begin();
  for (const Pair& pair : pairs) {
    while (next != entries.end() && next->pair < pair) merged.push_back(*next++);
    if (next == entries.end() || pair < next->pair) merged.push_back({pair, 0.0});
  }
  merged.insert(merged.end(), next, entries.end());
  entries = std::move(merged);
}

void Estimate::drop_zeros() {
  const auto is_zero = [](const Entry& entry) { return entry.value == 0; };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_zero), entries.end());
}

double Estimate::largest_entry() const {
  double largest = 0;
  for (const Entry& entry : entries) largest = std::max(largest, std::abs(entry.value));
  return largest;
}

double Estimate::bytes() const {
  return static_cast<double>(sizeof(Estimate) + diagonal.capacity() * sizeof(double) +
                             entries.capacity() * sizeof(Entry));
}

void sort_and_deduplicate(std::vector<Pair>& pairs, int p) {
  if (pairs.empty()) return;
  // Two passes of a counting sort, which has no branches to mispredict.
  std::vector<Pair> sorted(pairs.size());
  for (const auto key : {&Pair::j, &Pair::i}) {
    std::vector<std::size_t> next(p + 1);
    for (const Pair& pair : pairs) ++next[pair.*key + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Pair& pair : pairs) sorted[next[pair.*key]++] = pair;
    pairs.swap(sorted);
  }
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
}

}  // namespace graphl0::detail
