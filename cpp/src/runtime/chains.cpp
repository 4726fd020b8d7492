#include "runtime/chains.hpp"

#include <mutex>
#include <optional>
#include <set>
#include <utility>

namespace graphl0::detail {
namespace {

/// The next step of each chain that no thread holds.
class WaitingSteps {
 public:
  using StepAndChain = std::pair<int, int>;

  WaitingSteps(int chains, int steps) : steps_(steps) {
    for (int chain = 0; chain < chains; ++chain) add(0, chain);
  }

  void add(int step, int chain) {
    const std::scoped_lock lock(mutex_);
    if (step < steps_) waiting_.emplace(step, chain);
  }

  std::optional<StepAndChain> take_earliest() {
    const std::scoped_lock lock(mutex_);
    if (abandoned_ || waiting_.empty()) return std::nullopt;
    return waiting_.extract(waiting_.begin()).value();
  }

  void abandon() {
    const std::scoped_lock lock(mutex_);
    abandoned_ = true;
  }

 private:
  const int steps_;
  std::mutex mutex_;
  std::set<StepAndChain> waiting_;
  bool abandoned_ = false;
};

}  // namespace

void run_chains(ThreadPool& pool, int chains, int steps,
                const std::function<void(int, int)>& run_step) {
  WaitingSteps waiting(chains, steps);
  // A runner that finds nothing waiting may leave: whoever holds a chain comes back for its rest.
  pool.run(chains, [&](int /*runner*/) {
    try {
      while (const auto next = waiting.take_earliest()) {
        const auto [step, chain] = *next;
        run_step(chain, step);
        waiting.add(step + 1, chain);
      }
    } catch (...) {
      waiting.abandon();
      throw;
    }
  });
}

}  // namespace graphl0::detail
