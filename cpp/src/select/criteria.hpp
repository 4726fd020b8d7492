// Cross-validation, the extended BIC and StARS: how each scores penalties and picks one.
#pragma once

#include <memory>
#include <vector>

#include "api/call.hpp"
#include "heuristic/grid.hpp"
#include "select/fold_loop.hpp"

namespace graphl0::detail {

/// The candidates of one l2, with l0 falling.
using Chain = std::vector<Candidate>;

class Scorer {
 public:
  Scorer() = default;
  Scorer(const Scorer&) = delete;
  Scorer& operator=(const Scorer&) = delete;
  virtual ~Scorer() = default;

  /// Appends a candidate for each l0 of a path; if the monitor stops, only for the first few.
  virtual void extend(Chain& chain, const FoldRequest& path) = 0;

  /// At least one chain, and none empty.
  [[nodiscard]] virtual const Candidate& best(const std::vector<const Chain*>& chains) const = 0;

  /// Whether the chain's last candidate is worse than its best beyond doubt.
  [[nodiscard]] virtual bool has_turned(const Chain& /*chain*/) const { return false; }
};

/// For the config's criterion. `whole` is a prepared call on the table's data.
std::unique_ptr<Scorer> make_scorer(const TableStore& table, const SelectConfig& config,
                                    const PenaltyScale& scale, const Call& whole);

/// Refuses rows outside the table, and folds with too few.
void check_folds(const std::vector<Fold>& folds, Index rows, bool are_scored);

}  // namespace graphl0::detail
