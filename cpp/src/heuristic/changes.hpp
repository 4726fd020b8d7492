#pragma once

#include <vector>

#include "model/active_set.hpp"

namespace graphl0::detail {

/// Which columns have gained or lost an edge between two looks. A local search that failed in a
/// column will fail again until that happens.
class SupportChanges {
 public:
  explicit SupportChanges(const ActiveSet& active)
      : active_(active), was_in_(active.slots(), kUnknown), has_changed_(active.size()) {}

  void look() {
    for (int i = 0; i < active_.size(); ++i) {
      has_changed_[i] = 0;
      for (Index slot = active_.begin(i); slot < active_.end(i); ++slot) {
        const char is_in = active_.value(slot) != 0 ? 1 : 0;
        if (is_in != was_in_[slot]) has_changed_[i] = 1;
        was_in_[slot] = is_in;
      }
    }
  }

  [[nodiscard]] bool contains(int i) const { return has_changed_[i] != 0; }

 private:
  static constexpr char kUnknown = 2;

  const ActiveSet& active_;
  std::vector<char> was_in_;
  std::vector<char> has_changed_;
};

}  // namespace graphl0::detail
