#include "api/validation.hpp"

#include <cmath>

#include "runtime/common.hpp"

namespace graphl0::detail {
namespace {

constexpr double kLargestValue = 1e250;

void check_not_negative(const char* name, double value) {
  if (!std::isfinite(value) || value < 0) {
    reject(name, " must be finite and not negative, but is ", value);
  }
  if (value > kLargestValue) reject(name, " must be at most ", kLargestValue, ", but is ", value);
}

template <class Number>
void check_positive(const char* name, Number value) {
  if (!(value > 0)) reject(name, " must be positive, but is ", value);
}

void check_tolerance(const char* name, double value) {
  check_positive(name, value);
  check_not_negative(name, value);
}

template <class Config>
void check_resources(const Config& config) {
  if (config.time_limit && !(*config.time_limit >= 0)) {
    reject("time_limit must not be negative, but is ", *config.time_limit);
  }
  if (config.threads) check_positive("threads", *config.threads);
  if (config.memory_limit) check_positive("memory_limit", *config.memory_limit);
}

}  // namespace

void validate(const FitConfig& config) {
  check_tolerance("tol", config.tol);
  check_positive("max_iter", config.max_iter);
  check_resources(config);
}

void validate(const SolveConfig& config) {
  check_not_negative("gap_tol", config.gap_tol);
  check_not_negative("abs_gap_tol", config.abs_gap_tol);
  check_tolerance("relaxation_tol", config.relaxation_tol);
  if (config.node_limit) check_positive("node_limit", *config.node_limit);
  check_resources(config);
}

void validate(const Penalty& penalty) {
  check_not_negative("l0", penalty.l0);
  check_not_negative("l2", penalty.l2);
  if (penalty.big_m.value) check_positive("big_m", *penalty.big_m.value);
}

}  // namespace graphl0::detail
