#include "api/prior.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace graphl0::detail {
namespace {

std::vector<Pair> checked_pairs(const char* name, const std::vector<std::pair<int, int>>& given,
                                const DataStore& data) {
  std::vector<Pair> pairs;
  for (const auto& [a, b] : given) {
    if (std::min(a, b) < 0 || std::max(a, b) >= data.size()) {
      reject(name, " holds the pair (", a, ", ", b, "), but positions run from 0 to ",
             data.size() - 1);
    }
    if (a == b) reject(name, " pairs ", data.label(a), " with itself; an edge joins two variables");
    pairs.push_back(Pair::of(a, b));
  }
  sort_and_deduplicate(pairs, data.size());
  return pairs;
}

void check_weights(const Eigen::MatrixXd& weights, const DataStore& data) {
  constexpr double kLargestWeight = 1e30;
  const int p = data.size();
  if (weights.rows() != p || weights.cols() != p) {
    reject("l0_weights must be ", p, " x ", p, ", but is ", weights.rows(), " x ", weights.cols());
  }
  for (int j = 0; j < p; ++j) {
    for (int i = 0; i < j; ++i) {
      for (const double weight : {weights(i, j), weights(j, i)}) {
        if (!(weight >= 0 && weight <= kLargestWeight)) {
          reject("l0_weights must be finite, not negative and at most ", kLargestWeight,
                 ", but is ", weight, " for ", data.label(i), " and ", data.label(j),
                 "; to rule a pair out, put it in forbidden");
        }
      }
      if (std::abs(weights(i, j) - weights(j, i)) > 1e-9 * weights(i, j)) {
        reject("l0_weights must be symmetric, but for ", data.label(i), " and ", data.label(j),
               " it holds ", weights(i, j), " and ", weights(j, i));
      }
    }
  }
}

}  // namespace

PairRules rules_from(const Prior& prior, const DataStore& data) {
  std::vector<Pair> forced = checked_pairs("forced", prior.forced, data);
  const std::vector<Pair> forbidden = checked_pairs("forbidden", prior.forbidden, data);
  for (const Pair& pair : forced) {
    if (std::binary_search(forbidden.begin(), forbidden.end(), pair)) {
      reject("the pair of ", data.label(pair.i), " and ", data.label(pair.j),
             " is both forced and forbidden; remove it from one of them");
    }
  }
  const bool has_weights = prior.l0_weights.size() > 0;
  if (has_weights) check_weights(prior.l0_weights, data);
  return {data.size(), std::move(forced), forbidden,
          has_weights ? prior.l0_weights.data() : nullptr};
}

}  // namespace graphl0::detail
