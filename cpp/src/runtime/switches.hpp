#pragma once
#include <cstdlib>

namespace graphl0::detail {

/// Turns single devices on and off, so that tests can show that none changes an answer.
struct Switches {
  bool forces_sample_state = false;
  bool caches_blocks = true;
  bool fixes_rows = true;
  bool extracts = true;
  bool lends_ridge = true;
  bool ascends = true;
  const char* simd = nullptr;  ///< A ceiling, in place of GRAPHL0_SIMD.
};

inline double tune_value(const char* name, double value) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::atof(text) : value;
}
#define tune(name, value)                                 \
  ([] {                                                   \
    static const double v = tune_value("T_" name, value); \
    return v;                                             \
  }())

}  // namespace graphl0::detail
