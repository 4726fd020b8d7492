// Starting to load what is about to be read.
#pragma once

#include "runtime/common.hpp"

namespace graphl0::detail {

inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  asm volatile("");  // Or GCC may drop a caller that does nothing else.
#endif
}

template <class T>
void prefetch_range(const T* first, Index count) {
  constexpr Index kPerLine = 64 / sizeof(T);
  for (Index k = 0; k < count; k += kPerLine) prefetch(static_cast<const void*>(first + k));
}

/// For a loop that has come to items[k], and takes every `period`-th. It calls prepare(item, stage)
/// on later items, so that each has gone through all stages by its turn.
template <class Items, class Prepare>
void prefetch_in_stages(const Items& items, Index k, Index period, int stages,
                        const Prepare& prepare) {
  constexpr Index kItemsPerStage = 4;
  for (int stage = 0; stage < stages; ++stage) {
    const Index ahead = k + (stages - stage) * kItemsPerStage * period;
    if (ahead < length(items)) prepare(items[ahead], stage);
  }
}

}  // namespace graphl0::detail
