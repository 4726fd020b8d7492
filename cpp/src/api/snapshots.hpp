#pragma once

#include <utility>

#include "graphl0/config.hpp"
#include "graphl0/result.hpp"

namespace graphl0::detail {

/// Fills `slot`, unless it is null, for as long as what `take` reads is alive.
class ScopedSnapshots {
 public:
  ScopedSnapshots(TakeSnapshot* slot, TakeSnapshot take) : slot_(slot) {
    if (slot_ != nullptr) *slot_ = std::move(take);
  }
  ScopedSnapshots(const ScopedSnapshots&) = delete;
  ScopedSnapshots& operator=(const ScopedSnapshots&) = delete;
  ~ScopedSnapshots() {
    if (slot_ != nullptr) *slot_ = nullptr;
  }

 private:
  TakeSnapshot* slot_;
};

}  // namespace graphl0::detail
