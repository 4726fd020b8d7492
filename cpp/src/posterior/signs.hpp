// In many tables most edges have one sign, once some items are reverse-keyed. So each variable has
// a key of 1 or -1, and with a chance that is learned an edge has the sign of its two keys'
// product. Only the graph's cycles bear on that chance, and reversing an item changes none of
// those.
#pragma once

#include <vector>

#include "model/covariance.hpp"
#include "model/estimate.hpp"
#include "runtime/random.hpp"

namespace graphl0::detail {

class SignPrior {
 public:
  explicit SignPrior(int p) : keys_(p, 1) {}

  /// The chance of a positive edge, less that of a negative one.
  [[nodiscard]] double lean(int i, int j) const { return lean_ * keys_[i] * keys_[j]; }

  /// Draws the keys and the chance, given the edges' values.
  void update(const std::vector<Entry>& edges, const Covariance& covariance, RandomStream& random);

 private:
  void start(std::vector<Entry> edges, const Covariance& covariance, RandomStream& random);
  void draw_lean(double agreeing, double others, RandomStream& random);
  [[nodiscard]] bool agrees(const Entry& edge) const {
    return edge.value * keys_[edge.pair.i] * keys_[edge.pair.j] > 0;
  }

  std::vector<double> keys_;
  double lean_ = 0;
  bool has_started_ = false;
};

}  // namespace graphl0::detail
