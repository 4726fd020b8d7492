#include "posterior/signs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace graphl0::detail {
namespace {

// The chance is beta, but for a share of edges that take either sign, so that none is ruled out.
constexpr double kPriorCount = 2;
constexpr double kMostLean = 0.94;

/// Sets of variables, in which each knows its sign against the set's first.
class SignedSets {
 public:
  explicit SignedSets(int p) : parent_(p), sign_(p, 1) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  std::pair<int, double> first_of(int i) {
    double sign = 1;
    for (; parent_[i] != i; i = parent_[i]) {
      sign_[i] *= sign_[parent_[i]];
      parent_[i] = parent_[parent_[i]];
      sign *= sign_[i];
    }
    return {i, sign};
  }

  /// Joins the pair's sets with this sign between them, and returns 0. If they are one set already,
  /// returns 1 if the sign agrees with it, and else -1.
  double join(Pair pair, double sign) {
    const auto [a, sign_a] = first_of(pair.i);
    const auto [b, sign_b] = first_of(pair.j);
    if (a == b) return sign * sign_a * sign_b;
    parent_[std::max(a, b)] = std::min(a, b);
    sign_[std::max(a, b)] = sign * sign_a * sign_b;
    return 0;
  }

 private:
  std::vector<int> parent_;
  std::vector<double> sign_;
};

}  // namespace

void SignPrior::draw_lean(double agreeing, double others, RandomStream& random) {
  constexpr int kMostTries = 20;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const double one = random.gamma(kPriorCount + agreeing, 1);
    const double other = random.gamma(kPriorCount + others, 1);
    lean_ = (one - other) / (one + other);
    if (std::abs(lean_) < kMostLean) return;
  }
  lean_ = std::copysign(kMostLean, lean_);  // Its law is then all but a point at the limit.
}

/// Steps from random keys would take long to find good ones. These follow the strongest edges.
void SignPrior::start(std::vector<Entry> edges, const Covariance& covariance,
                      RandomStream& random) {
  std::stable_sort(edges.begin(), edges.end(), [](const Entry& a, const Entry& b) {
    return std::abs(a.value) > std::abs(b.value);
  });
  const auto balance = [&](double side, double doubt, SignedSets& sets) {
    std::pair<double, double> cycles;  // Those that agree, and the others.
    for (const auto& [pair, value] : edges) {
      const double sign = std::copysign(1.0, side * value) * (random.uniform() < doubt ? -1 : 1);
      const double agreement = sets.join(pair, sign);
      if (agreement != 0) ++(agreement > 0 ? cycles.first : cycles.second);
    }
    return cycles;
  };
  const int p = count_of(keys_);
  SignedSets positive(p);
  SignedSets negative(p);
  const auto [alike, unlike] = balance(1, 0, positive);
  const auto [opposed, unopposed] = balance(-1, 0, negative);
  alike >= opposed ? draw_lean(alike, unlike, random) : draw_lean(unopposed, opposed, random);
  SignedSets sets(p);
  balance(lean_, (1 - std::abs(lean_)) / 2, sets);
  for (int i = 0; i < p; ++i) {
    const auto [first, sign] = sets.first_of(i);
    keys_[i] = sign * std::copysign(1.0, covariance.entry(first, 0));
  }
}

/// The keys move in clusters (Swendsen and Wang, 1987), since single ones are held by their edges.
void SignPrior::update(const std::vector<Entry>& edges, const Covariance& covariance,
                       RandomStream& random) {
  if (!std::exchange(has_started_, true)) start(edges, covariance, random);
  SignedSets clusters(count_of(keys_));
  const double bond = 2 * std::abs(lean_) / (1 + std::abs(lean_));
  for (const Entry& edge : edges) {
    if (agrees(edge) == (lean_ > 0) && random.uniform() < bond) clusters.join(edge.pair, 1);
  }
  std::vector<double> flips(keys_.size());
  for (int i = 0; i < count_of(keys_); ++i) {
    const int first = clusters.first_of(i).first;
    if (first == i) flips[i] = random.uniform() < 0.5 ? -1 : 1;
    keys_[i] *= flips[first];
  }
  const auto agreeing = static_cast<double>(
      std::count_if(edges.begin(), edges.end(), [&](const Entry& edge) { return agrees(edge); }));
  draw_lean(agreeing, count_of(edges) - agreeing, random);
}

}  // namespace graphl0::detail
