// What a solve sends to the processes that visit columns for it.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "bounds/column/round.hpp"

namespace graphl0::detail {

/// All that a column's problem depends on besides the data, the prior and the two prices. It is
/// sent once for many batches.
struct Terms {
  double big_m = kInfinity;
  std::vector<Fixing> fixings;
  Estimate reference;
  std::vector<Multipliers::PairShift> shifts;

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.big_m, self.fixings, self.reference.diagonal, self.reference.entries, self.shifts);
  }
};

/// A few visits. The answer is the same batch, once they have been made.
struct Batch {
  /// Of the packed terms. A tree's bound holds under one set of multipliers only, so a server
  /// refuses a batch that comes with any other.
  std::uint64_t terms_digest = 0;
  bool has_extractor = false;
  WorkBudget budget;
  std::vector<ColumnJob> jobs;

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.terms_digest, self.has_extractor, self.budget, self.jobs);
  }
};

/// FNV-1a, since std::hash differs between standard libraries.
inline std::uint64_t digest_of(std::string_view bytes) {
  std::uint64_t digest = 0xcbf29ce484222325U;
  for (const char byte : bytes)
    digest = (digest ^ static_cast<unsigned char>(byte)) * 0x100000001b3U;
  return digest;
}

}  // namespace graphl0::detail
