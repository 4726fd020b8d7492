#pragma once

#include <cstdint>
#include <random>

namespace graphl0::detail {

/// One chain's stream of random numbers.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, int chain) : engine_(seeded(seed, chain)) {}

  /// Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }
  double normal() { return normal_(engine_); }
  double gamma(double shape, double rate) {
    return std::gamma_distribution<double>(shape)(engine_) / rate;
  }

 private:
  static std::mt19937_64 seeded(std::uint64_t seed, int chain) {
    std::seed_seq words{seed, seed >> 32U, static_cast<std::uint64_t>(chain)};
    return std::mt19937_64(words);
  }

  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

}  // namespace graphl0::detail
