#include <doctest/doctest.h>

#include <atomic>
#include <stdexcept>
#include <thread>
#include <vector>

#include "runtime/thread_pool.hpp"

namespace graphl0::detail {
namespace {

TEST_CASE("every task runs once, also in nested jobs") {
  for (const int threads : {1, 2, 5}) {
    ThreadPool pool(threads);
    for (const int count : {0, 1, 2, 37}) {
      std::vector<std::vector<int>> runs(count, std::vector<int>(7));
      pool.run(count, [&](int outer) { pool.run(7, [&](int inner) { ++runs[outer][inner]; }); });
      CHECK(runs == std::vector(count, std::vector<int>(7, 1)));
    }
  }
}

TEST_CASE("small work stays on the calling thread") {
  ThreadPool pool(4);
  std::vector<std::thread::id> ids(50);
  pool.run_if(false, 50, [&](int k) { ids[k] = std::this_thread::get_id(); });
  CHECK(ids == std::vector(50, std::this_thread::get_id()));
}

TEST_CASE("tasks run side by side, and a caller that waits keeps polling") {
  const auto caller = std::this_thread::get_id();
  std::atomic<int> begun{0};
  std::atomic<int> polls{0};
  ThreadPool pool(2, [&] { ++polls; });
  pool.run(2, [&](int) {
    ++begun;
    while (begun < 2) std::this_thread::yield();
    while (std::this_thread::get_id() != caller && polls < 2) std::this_thread::yield();
  });
  CHECK(polls >= 2);
}

TEST_CASE("an exception reaches the caller once no task runs, and the pool lives on") {
  for (const int threads : {1, 3}) {
    ThreadPool pool(threads);
    std::atomic<int> running{0};
    const auto task = [&](int k) {
      if (k == 5) throw std::runtime_error("task 5");
      ++running;
      std::this_thread::yield();
      --running;
    };
    CHECK_THROWS_WITH(pool.run(3, [&](int) { pool.run(100, task); }), "task 5");
    CHECK(running == 0);
    std::atomic<int> total{0};
    pool.run(10, [&](int k) { total += k; });
    CHECK(total == 45);
  }
}

}  // namespace
}  // namespace graphl0::detail
