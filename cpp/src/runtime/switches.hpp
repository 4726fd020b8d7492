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
  int variable_block_bytes = 1 << 26;  ///< Of rounded samples, which go to a worker in one piece.
  int least_size_for_rounds = 8000;    ///< From so many variables on, threads share a sweep.
  const char* simd = nullptr;          ///< A ceiling, in place of GRAPHL0_SIMD.
};

}  // namespace graphl0::detail
