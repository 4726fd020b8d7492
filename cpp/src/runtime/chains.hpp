#pragma once

#include <functional>

#include "runtime/thread_pool.hpp"

namespace graphl0::detail {

/// Calls run_step(chain, step) for every step of every chain. A chain's steps run in order, but may
/// pass from thread to thread: a free thread takes the chain that is furthest behind, so threads
/// end together though chains differ in cost. After an exception, no further step begins.
void run_chains(ThreadPool& pool, int chains, int steps,
                const std::function<void(int, int)>& run_step);

}  // namespace graphl0::detail
