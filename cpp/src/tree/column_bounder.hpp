#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "bounds/column/ascent.hpp"
#include "bounds/column/column_search.hpp"
#include "tree/ledger.hpp"
#include "tree/node.hpp"

namespace graphl0::detail {

/// Nodes bounded by columns. Ascent chooses multipliers, the columns' trees prove a bound for them,
/// and the two alternate while the trees find solutions that ascent did not know. The node then
/// branches on a pair that its two columns dispute.
class ColumnBounder final : public Bounder {
 public:
  /// `anchor` is the root relaxation if there is one, and else the incumbent. `delegate` may be
  /// null.
  ColumnBounder(Ledger& ledger, const Estimate& anchor, std::int64_t largest_rank,
                Delegate* delegate, const Context& context);

  /// Each node keeps all threads busy with its columns, and writes to the ledger as it goes.
  [[nodiscard]] int round_size() const override { return 1; }
  NodeReport evaluate(const Node& node, const Context& context) override;

 private:
  struct State;
  enum class Verdict : std::uint8_t {
    pruned,
    solved,       ///< The trees have little left to give under these multipliers.
    misled,       ///< Other multipliers promise a good part of the gap.
    overreached,  ///< These cost the relaxations more than the trees are likely to win back.
  };

  std::shared_ptr<State> start_state(const Node& node, const Context& context);
  void ascend(State& state, double accuracy, const Context& context);
  Verdict prove(State& state, const Node& node, double& bound, const Context& context);
  [[nodiscard]] std::optional<Verdict> judge(const State& state, const Node& node, double promised,
                                             bool ascends) const;
  void renew_search(State& state, const Node& node, const Context& context);
  void propose(const State& state, bool thoroughly, const Context& context);
  void realign(State& state, const Problem& node, const Context& context);
  void build_extractor(const Context& context);
  [[nodiscard]] double table_bytes() const;
  [[nodiscard]] double allowed_gap() const;

  Ledger& ledger_;
  const Problem& problem_;
  std::shared_ptr<const Anchor> anchor_;
  std::optional<CoarseCovariance> coarse_;
  std::int64_t largest_rank_;
  Delegate* delegate_;
  std::optional<Extractor> extractor_;
  bool has_tried_extractor_ = false;
  std::vector<double> least_over_t_;
  double work_ = 0;
};

}  // namespace graphl0::detail
