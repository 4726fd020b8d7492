#include <doctest/doctest.h>

#include <atomic>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/chains.hpp"

namespace graphl0::detail {
namespace {

TEST_CASE("each chain's steps run once, in order") {
  for (const int threads : {1, 2, 5}) {
    ThreadPool pool(threads);
    for (const auto& [chains, steps] : {std::pair{0, 3}, {3, 0}, {1, 9}, {4, 4}, {7, 30}}) {
      std::vector<std::vector<int>> seen(chains);
      run_chains(pool, chains, steps, [&](int chain, int step) {
        pool.run(3, [](int) { std::this_thread::yield(); });
        seen[chain].push_back(step);
      });
      std::vector<int> in_order(steps);
      std::iota(in_order.begin(), in_order.end(), 0);
      CHECK(seen == std::vector(chains, in_order));
    }
  }
}

TEST_CASE("the chain that is furthest behind goes next") {
  ThreadPool pool(1);
  std::vector<int> served;
  run_chains(pool, 3, 2, [&](int chain, int) { served.push_back(chain); });
  CHECK(served == std::vector{0, 1, 2, 0, 1, 2});
}

TEST_CASE("a slow step holds up no other chain") {
  ThreadPool pool(2);
  std::atomic<int> done{0};
  run_chains(pool, 3, 4, [&](int chain, int) {
    while (chain == 0 && done < 8) std::this_thread::yield();
    ++done;
  });
  CHECK(done == 12);
}

TEST_CASE("an exception ends all chains and reaches the caller") {
  for (const int threads : {1, 3}) {
    ThreadPool pool(threads);
    std::vector<int> last_step(4, -1);
    const auto run_step = [&](int chain, int step) {
      last_step[chain] = step;
      if (chain == 1 && step == 2) throw std::runtime_error("step 2");
    };
    CHECK_THROWS_WITH(run_chains(pool, 4, 50, run_step), "step 2");
    CHECK(last_step[1] == 2);
    if (threads == 1) CHECK(last_step == std::vector{2, 2, 1, 1});
  }
}

}  // namespace
}  // namespace graphl0::detail
