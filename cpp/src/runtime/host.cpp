#include "graphl0/host.hpp"

#include "runtime/runtime.hpp"

namespace graphl0 {

Callback detail::poll_of(const Host& host) {
  if (host.threads && *host.threads < 1) reject("threads must be positive, but is ", *host.threads);
  if (!host.poll) return {};
  return [poll = host.poll](const Progress& progress) {
    poll(progress);
    return false;
  };
}

double usable_memory() { return detail::Resources().usable_bytes(); }

const char* simd() { return detail::select_kernels().name; }

}  // namespace graphl0
