// Gibbs sampling from exp(-c sum of the columns' losses) times the prior, over an active set.
//
// With the diagonal held, the loss is the parabola a x^2 + b x that descent minimises. Under a slab
// of mean m0 and variance v, an edge's value is normal with precision h = 2 c a + 1 / v and mean
// m = (m0 / v - c b) / h, and the data multiply its odds by exp(h m^2 / 2 - m0^2 / 2 v) / sqrt(h
// v).
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "descent/descent.hpp"
#include "posterior/edge_prior.hpp"

namespace graphl0::detail {

/// Sums over sweeps for one pair. They add up the conditional law, and not the draws, which would
/// be noisier (Rao-Blackwellisation).
struct PairSums {
  double probability = 0;
  double first = 0;  ///< Moments of the partial correlation, times the probability.
  double second = 0;
  int visits = 0;
  bool is_rare = false;  ///< Set beforehand, for an improbable pair that needs few visits.
};

template <class Residuals>
class Gibbs {
 public:
  /// `substitute` has, for each variable, a near-duplicate or -1.
  Gibbs(Descent<Residuals>& descent, double c, EdgePrior& prior, RandomStream& random,
        const std::vector<int>& substitute)
      : descent_(descent),
        active_(descent.active()),
        c_(c),
        prior_(prior),
        random_(random),
        root_(active_.size()) {
    for (int i = 0; i < active_.size(); ++i) {
      root_[i] = std::sqrt(active_.diagonal(i));
      const int* rows = active_.rows(i);
      for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
        const int other = substitute[active_.row(slot)];
        const Index k = std::lower_bound(rows, rows + active_.degree(i), other) - rows;
        const Index rival = active_.begin(i) + k;
        if (rival < active_.end(i) && rows[k] == other && !active_.included(slot) &&
            !active_.included(rival))
          swaps_.push_back({i, slot, rival});
      }
    }
  }

  /// Draws the diagonal and the pairs, with the rare ones in turns. `sums` is in the order of an
  /// Estimate.
  void sweep(std::vector<PairSums>& sums) {
    constexpr Index kSweepsPerRareVisit = 8;
    ++sweeps_;
    auto sum = sums.begin();
    for (int i = 0; i < active_.size(); ++i) {
      for (Index slot = active_.upper(i); slot < active_.end(i); ++slot, ++sum) {
        if (sum->is_rare && (sweeps_ + (sum - sums.begin())) % kSweepsPerRareVisit != 0) continue;
        const Law law = law_of(i, slot);
        const double odds = law.prior_odds * std::exp(std::min(law.evidence, kSureEvidence));
        const double probability = active_.included(slot) ? 1 : odds / (1 + odds);
        set(i, slot, random_.uniform() < probability ? draw(law) : 0);
        const double units = 1 / (root_[i] * root_[active_.row(slot)]);
        ++sum->visits;
        sum->probability += probability;
        sum->first -= probability * law.mean * units;
        sum->second += probability * (square(law.mean) + law.variance) * square(units);
      }
      draw_diagonal(i);
      descent_.pace(i);
    }
    for (const Swap& swap : swaps_) draw_either(swap);
  }

 private:
  static constexpr double kSureEvidence = 500;  // Any more could overflow.

  struct Law {
    double prior_odds;  // With the factor 1 / sqrt(h v).
    double evidence;    // The exponent.
    double mean;
    double variance;
  };
  struct Swap {
    int column;
    Index first;
    Index second;
  };

  [[nodiscard]] Law law_of(int i, Index slot) const {
    const int j = active_.row(slot);
    const Parabola loss = descent_.parabola(i, slot);
    const double slab_precision =
        active_.inverse_diagonal(i) * active_.inverse_diagonal(j) / prior_.slab_variance();
    const double slab_mean = prior_.slab_mean() * root_[i] * root_[j];
    const double variance = 1 / (2 * c_ * loss.curvature + slab_precision);
    const double shift = slab_mean * slab_precision - c_ * loss.slope;
    return {prior_.odds(i, j) * std::sqrt(variance * slab_precision),
            (square(shift) * variance - square(slab_mean) * slab_precision) / 2, shift * variance,
            variance};
  }

  double draw(const Law& law) { return law.mean + std::sqrt(law.variance) * random_.normal(); }

  void set(int i, Index slot, double value) {
    if (value != active_.value(slot)) descent_.move(i, slot, value);
  }

  /// Given that just one of two pairs is an edge, draws which. Single flips would have to pass
  /// through both or neither, which between near-duplicates they seldom do.
  void draw_either(const Swap& swap) {
    const auto [i, first, second] = swap;
    if ((active_.value(first) != 0) == (active_.value(second) != 0)) return;
    set(i, first, 0);
    set(i, second, 0);
    const Law a = law_of(i, first);
    const Law b = law_of(i, second);
    const double ratio = std::exp(std::min(b.evidence - a.evidence, kSureEvidence));
    const bool takes_first =
        random_.uniform() * (a.prior_odds + b.prior_odds * ratio) <= a.prior_odds;
    set(i, takes_first ? first : second, draw(takes_first ? a : b));
    descent_.pace(i);
  }

  /// Under a flat prior on log t, the density of log t is t^power exp(-linear t - inverse / t +
  /// cross / sqrt(t)). A Metropolis step proposes from the normal law that matches it at its mode.
  void draw_diagonal(int i) {
    const double linear = c_ * descent_.problem().covariance.variance[i];
    double power = c_;
    double inverse = c_ * std::max(descent_.residuals().explained(i), 0.0);
    double cross = 0;
    for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
      if (active_.value(slot) == 0) continue;
      const double scaled = active_.value(slot) / root_[active_.row(slot)];
      power -= 0.5;
      inverse += square(scaled) / (2 * prior_.slab_variance());
      cross += scaled * prior_.slab_mean() / prior_.slab_variance();
    }
    const auto mode_at = [&](double slope) {
      return (slope + std::sqrt(square(slope) + 4 * linear * inverse)) / (2 * linear);
    };
    const double mode = mode_at(power - cross / (2 * std::sqrt(mode_at(power))));
    const double curvature = linear * mode + inverse / mode;
    const auto log_weight = [&](double t) {
      return power * std::log(t) - linear * t - inverse / t + cross / std::sqrt(t) +
             curvature * square(std::log(t / mode)) / 2;
    };
    const double t = mode * std::exp(random_.normal() / std::sqrt(curvature));
    if (!(std::log(random_.uniform()) < log_weight(t) - log_weight(active_.diagonal(i)))) return;
    descent_.move_diagonal(i, t);
    root_[i] = std::sqrt(t);
  }

  Descent<Residuals>& descent_;
  const ActiveSet& active_;
  double c_;
  EdgePrior& prior_;
  RandomStream& random_;
  std::vector<double> root_;  // Of each diagonal entry.
  std::vector<Swap> swaps_;
  Index sweeps_ = 0;
};

}  // namespace graphl0::detail
