#include "tree/tree.hpp"

#include <algorithm>
#include <utility>

namespace graphl0::detail {
namespace {

/// The share of the spare memory that open nodes may take; the rest is for working on them.
constexpr double kQueueShare = 0.5;

}  // namespace

Tree::Tree(Ledger& ledger, const Context& context)
    : ledger_(ledger), context_(context), queue_(ledger.config().search) {}

void Tree::settle(const Node& node, const NodeReport& report) {
  const double bound = std::max(node.bound, report.bound);
  if (!report.branch || bound >= ledger_.cutoff()) {
    closed_bound_ = std::min(closed_bound_, bound);
    return;
  }
  const Fixing likely = *report.branch;
  const Fixing other{
      likely.pair, likely.state == PairState::included ? PairState::excluded : PairState::included};
  for (const Fixing& fixing : {likely, other}) {
    queue_.push({with_fixing(node.fixings, fixing), report.start, bound});
  }
}

std::vector<Node> Tree::next_round(int size) {
  std::vector<Node> round;
  while (!queue_.empty() && count_of(round) < size) {
    Node node = queue_.pop();
    if (node.bound >= ledger_.cutoff()) {
      closed_bound_ = std::min(closed_bound_, node.bound);
    } else {
      round.push_back(std::move(node));
    }
  }
  return round;
}

void Tree::search(Bounder& bounder) {
  Context working = context_;
  working.spare_bytes *= 1 - kQueueShare;
  working.cache_bytes *= 1 - kQueueShare;
  for (;;) {
    // Every solution obeys the fixings of some node that is queued or closed.
    ledger_.prove(least_bound());
    if (ledger_.is_certified() || queue_.empty()) return;
    if (ledger_.nodes_left() <= 0) context_.monitor.stop(Status::node_limit);
    if (queue_.bytes() > kQueueShare * context_.spare_bytes)
      context_.monitor.stop(Status::memory_limit);
    context_.monitor.check();

    const auto round = next_round(
        static_cast<int>(std::min<std::int64_t>(bounder.round_size(), ledger_.nodes_left())));
    std::vector<NodeReport> reports(round.size());
    context_.pool.run(count_of(round), [&](int k) {
      reports[k] = bounder.evaluate(round[k], working.shared_by(count_of(round)));
    });
    for (Index k = 0; k < length(round); ++k) {
      ledger_.count_nodes(1, round[k].depth());
      ledger_.tally().add(reports[k].tally);
      ledger_.consider(reports[k].proposal);
      settle(round[k], reports[k]);
    }
  }
}

}  // namespace graphl0::detail
