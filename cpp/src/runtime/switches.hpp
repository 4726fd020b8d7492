#pragma once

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

}  // namespace graphl0::detail
