#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <string>

#include "runtime/machine.hpp"

namespace graphl0::detail {

/// The standard's distributions differ between libraries, and these do not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11U), -53);
  }
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(uniform(0, 6.283185307179586));
  }

  /// Both ends included.
  int integer(int low, int high) { return low + static_cast<int>(uniform() * (high - low + 1)); }
  bool chance(double probability) { return uniform() < probability; }

  template <class T>
  T pick(std::initializer_list<T> options) {
    return options.begin()[integer(0, static_cast<int>(options.size()) - 1)];
  }

 private:
  std::mt19937_64 engine_;
};

/// Runs `test` on `count` seeds. For a soak, GRAPHL0_TEST_SCALE multiplies the count and
/// GRAPHL0_TEST_SEED sets the first seed; a scale of 0 runs that seed alone.
template <class Test>
void for_each_seed(int count, const Test& test) {
  const auto setting = [](const char* name, int fallback) {
    const std::string text = environment(name);
    return text.empty() ? fallback : std::stoi(text);
  };
  int seed = setting("GRAPHL0_TEST_SEED", 0);
  const int end = seed + count * setting("GRAPHL0_TEST_SCALE", 1);
  do {
    CAPTURE(seed);
    Random random(seed);
    test(random);
  } while (++seed < end);
}

}  // namespace graphl0::detail
