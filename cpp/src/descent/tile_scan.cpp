#include "descent/tile_scan.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "runtime/wire.hpp"

namespace graphl0::detail {
namespace {

/// So many multiplications of bytes take about as long as one of the transport's units of work.
constexpr double kProductsPerWork = 100;

/// A job is this many times the least that is worth a journey, if that leaves one for each worker.
constexpr double kJobOverLeast = 12;

struct Hits {
  std::vector<Hit> hits;

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.hits);
  }
};

void scan(const VariableBlock& rows, const ResidualBlock& block, std::vector<Shortlist>& lists,
          const Context& context) {
  scan_tile(rows.variables, rows.first, rows.levels.data(), block.residuals, lists, context);
}

/// One job for each block of variables and each batch of residuals. This process prepares the next
/// batches and concludes the finished ones while the workers multiply.
class RemoteScan {
 public:
  RemoteScan(const TileScan& scan, std::vector<VariableBlock>& variables, const Context& context)
      : scan_(scan), variables_(variables), context_(context), transport_(*context.transport) {
    const double work = scan.work_per_block / kProductsPerWork / count_of(variables);
    const int most = divide_up(scan.residual_blocks, 2 * std::max(transport_.capacity(), 1));
    blocks_per_batch_ = static_cast<int>(
        std::clamp<double>(kJobOverLeast * transport_.least_work() / work, 1, most));
    batches_.resize(divide_up(scan.residual_blocks, blocks_per_batch_));
    for (VariableBlock& block : variables) {
      if (!block.shared) block.shared = transport_.share(pack(block), context.monitor);
      exchanges_.push_back(
          transport_.open(Transport::Service::tiles, {block.shared}, context.monitor));
    }
  }

  void run() {
    int sent = 0;
    for (int oldest = 0; oldest < count_of(batches_); ++oldest) {
      // A busy worker has one job running and one on its way, and a third is ready here.
      const int ahead = 1 + divide_up(3 * std::max(transport_.capacity(), 1), count_of(variables_));
      for (; sent < std::min(oldest + ahead, count_of(batches_)); ++sent) send(sent);
      Batch& batch = batches_[oldest];
      for (int v = 0; v < count_of(variables_); ++v) {
        while (batch.is_scanned[v] == 0) receive(v);
      }
      context_.pool.run(count_of(batch.blocks), [&](int k) {
        scan_.conclude(oldest * blocks_per_batch_ + k, batch.lists[k]);
      });
      batch = {};
    }
  }

 private:
  struct Batch {
    std::vector<ResidualBlock> blocks;
    std::vector<std::vector<Shortlist>> lists;
    std::vector<char> is_scanned;  // Against each block of variables.
  };

  void send(int number) {
    const int first = number * blocks_per_batch_;
    const int count = std::min(blocks_per_batch_, scan_.residual_blocks - first);
    Batch& batch = batches_[number];
    batch.blocks.resize(count);
    context_.pool.run(count, [&](int k) { batch.blocks[k] = scan_.prepare(first + k); });
    for (const ResidualBlock& block : batch.blocks)
      batch.lists.emplace_back(block.requests.begin(), block.requests.end());
    batch.is_scanned.resize(variables_.size());
    const std::vector<std::string> job{pack(batch.blocks)};
    for (const auto& exchange : exchanges_) exchange->send(job);
  }

  void receive(int v) {
    for (const Exchange::Answer& answer : exchanges_[v]->receive()) {
      Batch& batch = batches_.at(answer.job);
      batch.is_scanned.at(v) = 1;
      if (answer.bytes.empty()) {
        context_.pool.run(count_of(batch.blocks), [&](int k) {
          scan(variables_[v], batch.blocks[k], batch.lists[k], context_);
        });
        continue;
      }
      const auto found = unpack<std::vector<Hits>>(answer.bytes);
      Index column = 0;
      for (std::vector<Shortlist>& lists : batch.lists) {
        for (Shortlist& list : lists) list.merge(found.at(column++).hits);
      }
    }
  }

  const TileScan& scan_;
  std::vector<VariableBlock>& variables_;
  const Context& context_;
  Transport& transport_;
  int blocks_per_batch_ = 1;
  std::vector<Batch> batches_;
  std::vector<std::unique_ptr<Exchange>> exchanges_;
};

}  // namespace

void TileScan::run(std::vector<VariableBlock>& variables, const Context& context) const {
  const Transport* transport = context.transport;
  const double work = residual_blocks * work_per_block / kProductsPerWork;
  if (transport != nullptr && work >= kJobOverLeast * transport->least_work()) {
    RemoteScan(*this, variables, context).run();
    return;
  }
  context.pool.run(residual_blocks, [&](int number) {
    const ResidualBlock block = prepare(number);
    std::vector<Shortlist> lists(block.requests.begin(), block.requests.end());
    for (const VariableBlock& rows : variables) scan(rows, block, lists, context);
    conclude(number, lists);
  });
}

std::string serve_tiles(const VariableBlock& variables, std::string_view job,
                        const Context& context) {
  std::vector<Hits> found;
  for (const ResidualBlock& block : unpack<std::vector<ResidualBlock>>(job)) {
    std::vector<Shortlist> lists(block.requests.begin(), block.requests.end());
    scan(variables, block, lists, context);
    for (Shortlist& list : lists) found.push_back({list.finish()});
  }
  return pack(found);
}

}  // namespace graphl0::detail
