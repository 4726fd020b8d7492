#pragma once

#include <algorithm>
#include <cstdint>

#include "kernels/blas.hpp"
#include "kernels/kernels.hpp"
#include "runtime/buffer_pool.hpp"
#include "runtime/monitor.hpp"
#include "runtime/switches.hpp"
#include "runtime/thread_pool.hpp"

namespace graphl0::detail {

class Transport;

/// Counts of work done. A task that runs beside others keeps its own, to be added up afterwards.
struct Tally {
  std::int64_t sweeps = 0;
  std::int64_t scans = 0;

  void add(const Tally& other) {
    sweeps += other.sweeps;
    scans += other.scans;
  }
};

/// What a computation may use.
struct Context {
  ThreadPool& pool;
  Monitor& monitor;
  const Kernels& kernels;
  const Blas& blas;
  Switches switches{};
  double spare_bytes = 0;             ///< Memory beyond the data and S.
  double cache_bytes = 0;             ///< The part of it that may hold copies of S's entries.
  Transport* transport = nullptr;     ///< To other processes, for scans and column trees.
  BufferPool* buffer_pool = nullptr;  ///< For one thread, so the contexts below have none.

  /// The context of one among `tasks` that may run at once. The count must not depend on the
  /// number of threads, since memory decides which code runs.
  [[nodiscard]] Context shared_by(int tasks) const {
    return {pool,     monitor, kernels, blas, switches, spare_bytes / tasks, cache_bytes / tasks,
            transport};
  }

  /// What is left once `bytes` are taken.
  [[nodiscard]] Context without(double bytes) const {
    const double left = spare_bytes - bytes;
    return {pool,     monitor, kernels, blas, switches, left, std::min(cache_bytes, left / 2),
            transport};
  }
};

}  // namespace graphl0::detail
