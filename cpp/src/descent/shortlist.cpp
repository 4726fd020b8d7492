#include "descent/shortlist.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <functional>

namespace graphl0::detail {
namespace {

/// Rounding in the kernel's test must not lose a row that ties with a raised floor.
constexpr float kLeniency = 1 - 1e-5F;

/// Stronger hits have larger keys, since scores are positive. Ties go to the lower row. As doubles,
/// keys have a minimum and a maximum that need no branch.
double key_of(const Hit& hit) {
  std::uint32_t score = 0;
  std::memcpy(&score, &hit.score, sizeof score);
  const std::uint64_t bits = std::uint64_t{score} << 32U | ~static_cast<std::uint32_t>(hit.partner);
  double key = 0;
  std::memcpy(&key, &bits, sizeof key);
  return key;
}

Hit hit_of(double key) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &key, sizeof bits);
  Hit hit{0, static_cast<int>(~static_cast<std::uint32_t>(bits))};
  const auto score = static_cast<std::uint32_t>(bits >> 32U);
  std::memcpy(&hit.score, &score, sizeof score);
  return hit;
}

}  // namespace

void Shortlist::add(int first, int count, const float* values, const RowFactors& rows,
                    const Kernels& kernels) {
  const ColumnTest& test = request_.test;
  const float floor = std::max(request_.floor, floor_ * kLeniency);
  std::array<std::uint32_t, kStripRows / kLanes> passed;
  if (!kernels.test_rows(count, values, rows,
                         {test.scale, test.slack, test.constant * floor, test.per_level * floor},
                         passed.data())) {
    return;
  }
  for (int word = 0; word * kLanes < count; ++word) {
    for_each_bit(passed[word], [&](int lane) {
      const int k = word * kLanes + lane;
      offer(first + k, values[k] * rows.scale[k], rows.slack[k], rows.level[k]);
    });
  }
}

void Shortlist::offer(int row, float value, float row_slack, float row_level) {
  const ColumnTest& test = request_.test;
  const float size = std::abs(value) * test.scale + row_slack + test.slack;
  // No size is below the slack, so this tiny level changes no verdict.
  const float score = size * size / std::max(test.constant + test.per_level * row_level, 1e-30F);
  if (score > request_.floor * kLeniency) insert({score, row});
}

float Shortlist::least_value(float row_level) const {
  const ColumnTest& test = request_.test;
  const float size = std::sqrt(floor_ * (test.constant + test.per_level * row_level));
  return (size * kLeniency - test.slack) / test.scale;
}

void Shortlist::merge(const std::vector<Hit>& hits) {
  for (const Hit& hit : hits) insert(hit);
}

std::vector<Hit> Shortlist::finish() {
  std::sort(keys_.begin() + request_.wanted, keys_.end(), std::greater());
  std::vector<Hit> hits(std::find(keys_.begin(), keys_.end(), 0) - keys_.begin());
  for (Index k = 0; k < length(hits); ++k) hits[k] = hit_of(keys_[k]);
  return hits;
}

void Shortlist::insert(const Hit& hit) {
  const int wanted = request_.wanted;
  const double key = key_of(hit);
  const double spare = std::min(key, keys_[wanted - 1]);
  if (key > spare) {
    // To go through the whole list is quicker than to mispredict where to stop.
    double above = kInfinity;
    for (int k = 0; k < wanted; ++k) {
      const double held = keys_[k];
      keys_[k] = std::max(held, std::min(above, key));
      above = held;
    }
    floor_ = std::clamp(hit_of(keys_[wanted - 1]).score, request_.floor, request_.highest_floor);
  }
  if (hit_of(spare).score >= request_.highest_floor) keys_.push_back(spare);
}

}  // namespace graphl0::detail
