#pragma once

#include <set>
#include <vector>

#include "graphl0/config.hpp"
#include "tree/node.hpp"

namespace graphl0::detail {

/// The open nodes, in the order of a search.
class NodeQueue {
 public:
  explicit NodeQueue(Search order) : order_(order) {}

  [[nodiscard]] bool empty() const { return heap_.empty(); }
  [[nodiscard]] double least_bound() const { return empty() ? kInfinity : *bounds_.begin(); }
  [[nodiscard]] double bytes() const { return bytes_; }

  void push(Node node);
  Node pop();

 private:
  [[nodiscard]] bool comes_later(const Node& a, const Node& b) const;

  Search order_;
  std::vector<Node> heap_;
  std::multiset<double> bounds_;
  std::int64_t pushed_ = 0;
  double bytes_ = 0;
};

}  // namespace graphl0::detail
