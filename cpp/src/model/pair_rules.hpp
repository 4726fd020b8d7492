#pragma once

#include <cstdint>
#include <vector>

#include "model/estimate.hpp"
#include "runtime/common.hpp"

namespace graphl0::detail {

enum class PairState : std::uint8_t { free, included, excluded };

/// A branching decision.
struct Fixing {
  Pair pair;
  PairState state = PairState::free;
};

/// Which pairs are forced or forbidden, and what each one weighs.
class PairRules {
 public:
  /// The lists are disjoint. `weights` is null or a symmetric p x p array that outlives the rules;
  /// a pair of weight zero that is not forbidden becomes forced.
  PairRules(int p, std::vector<Pair> forced, const std::vector<Pair>& forbidden,
            const double* weights);

  [[nodiscard]] PairState state(Pair pair) const;
  [[nodiscard]] double weight(Pair pair) const {
    return weights_ == nullptr ? 1 : weights_[pair.i * p_ + pair.j];
  }

  /// No free pair of variable i weighs less.
  [[nodiscard]] double least_weight(int i) const {
    return least_weight_.empty() ? 1 : least_weight_[i];
  }

  /// The least weight above zero.
  [[nodiscard]] double least_weight() const { return least_of_all_; }

  /// The median of the variables' least weights, which is about what their edges weigh.
  [[nodiscard]] double usual_weight() const { return usual_weight_; }

  /// Sorted.
  [[nodiscard]] const std::vector<Pair>& forced() const { return forced_; }

 private:
  struct Rule {
    int partner;
    PairState state;
  };

  Index p_;
  const double* weights_;
  std::vector<Pair> forced_;
  std::vector<std::vector<Rule>> rules_;  // Of pair.i, by partner. Empty if there are none at all.
  std::vector<double> least_weight_;
  double least_of_all_ = 1;
  double usual_weight_ = 1;
};

}  // namespace graphl0::detail
