#include "model/pair_rules.hpp"

#include <algorithm>
#include <utility>

namespace graphl0::detail {

PairRules::PairRules(int p, std::vector<Pair> forced, const std::vector<Pair>& forbidden,
                     const double* weights)
    : p_(p), weights_(weights), forced_(std::move(forced)) {
  if (weights == nullptr && forced_.empty() && forbidden.empty()) return;
  rules_.resize(p);
  const auto sort_rules = [this] {
    for (auto& rules : rules_) {
      std::sort(rules.begin(), rules.end(),
                [](const Rule& a, const Rule& b) { return a.partner < b.partner; });
    }
  };
  for (const Pair& pair : forbidden) rules_[pair.i].push_back({pair.j, PairState::excluded});
  sort_rules();

  if (weights != nullptr) {
    least_weight_.assign(p, kInfinity);
    for (int i = 0; i < p; ++i) {
      for (int j = i + 1; j < p; ++j) {
        const double value = weight({i, j});
        if (value > 0) {
          least_weight_[i] = std::min(least_weight_[i], value);
          least_weight_[j] = std::min(least_weight_[j], value);
        } else if (state({i, j}) == PairState::free) {
          forced_.push_back({i, j});
        }
      }
    }
    std::vector<double> rising = least_weight_;
    std::sort(rising.begin(), rising.end());
    rising.erase(std::find(rising.begin(), rising.end(), kInfinity), rising.end());
    if (!rising.empty()) {
      least_of_all_ = rising.front();
      usual_weight_ = rising[rising.size() / 2];
    }
    std::replace(least_weight_.begin(), least_weight_.end(), kInfinity, usual_weight_);
  }
  sort_and_deduplicate(forced_, p);
  for (const Pair& pair : forced_) rules_[pair.i].push_back({pair.j, PairState::included});
  sort_rules();
}

PairState PairRules::state(Pair pair) const {
  if (rules_.empty()) return PairState::free;
  const auto& rules = rules_[pair.i];
  const auto found = std::lower_bound(rules.begin(), rules.end(), pair.j,
                                      [](const Rule& rule, int j) { return rule.partner < j; });
  return found != rules.end() && found->partner == pair.j ? found->state : PairState::free;
}

}  // namespace graphl0::detail
