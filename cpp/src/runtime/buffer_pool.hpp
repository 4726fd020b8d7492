#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace graphl0::detail {

/// Keeps the blocks of memory that one thread's buffers free, for its next ones. Dask has its
/// workers return freed pages to the system at once, and fetching them again is a fifth of a visit.
class BufferPool {
 public:
  struct Block {
    std::unique_ptr<std::byte[]> memory;  // NOLINT(*-avoid-c-arrays)
    std::size_t bytes = 0;
  };

  /// A new block, whose contents are not initialised.
  static Block allocate(std::size_t bytes) {
    Block block{nullptr, bytes};
    block.memory.reset(new std::byte[bytes]);  // NOLINT(*-owning-memory, modernize-make-unique)
    return block;
  }

  /// Sizes are rounded up to a power of two, so that few kinds of block accumulate.
  Block take(std::size_t bytes) {
    std::size_t rounded = 1;
    while (rounded < bytes) rounded *= 2;
    for (auto place = idle_.rbegin(); place != idle_.rend(); ++place) {
      if (place->bytes != rounded) continue;
      std::swap(*place, idle_.back());
      Block block = std::move(idle_.back());
      idle_.pop_back();
      return block;
    }
    if (idle_.capacity() < ++blocks_) idle_.reserve(2 * blocks_);
    return allocate(rounded);
  }

  /// For a block from take(). It cannot throw, since take() has made room.
  void give_back(Block block) { idle_.push_back(std::move(block)); }

 private:
  std::vector<Block> idle_;
  std::size_t blocks_ = 0;
};

}  // namespace graphl0::detail
