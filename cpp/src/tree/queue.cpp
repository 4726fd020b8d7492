#include "tree/queue.hpp"

#include <algorithm>
#include <utility>

namespace graphl0::detail {

bool NodeQueue::comes_later(const Node& a, const Node& b) const {
  if (order_ == Search::breadth) return a.serial > b.serial;
  if (order_ == Search::depth && a.depth() != b.depth()) return a.depth() < b.depth();
  return a.bound != b.bound ? a.bound > b.bound : a.serial > b.serial;
}

void NodeQueue::push(Node node) {
  node.serial = pushed_++;
  bytes_ += node.bytes();
  bounds_.insert(node.bound);
  heap_.push_back(std::move(node));
  std::push_heap(heap_.begin(), heap_.end(),
                 [this](const Node& a, const Node& b) { return comes_later(a, b); });
}

Node NodeQueue::pop() {
  std::pop_heap(heap_.begin(), heap_.end(),
                [this](const Node& a, const Node& b) { return comes_later(a, b); });
  Node node = std::move(heap_.back());
  heap_.pop_back();
  bytes_ -= node.bytes();
  bounds_.erase(bounds_.find(node.bound));
  return node;
}

}  // namespace graphl0::detail
