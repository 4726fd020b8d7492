#pragma once

#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace graphl0::detail {

/// Runs numbered tasks on the calling thread and on workers, which start at the first job that can
/// use them and end with the pool. Jobs may nest: idle threads then help with the inner ones.
class ThreadPool {
 public:
  /// A thread that waits for others calls `while_waiting` every few milliseconds.
  explicit ThreadPool(int threads, std::function<void()> while_waiting = {});
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  /// Calls task(0) ... task(count - 1) and waits. After an exception, tasks that have not begun
  /// are dropped, and the exception is rethrown.
  template <class Task>
  void run(int count, const Task& task) {
    run_if(true, count, task);
  }

  /// As run(), but on this thread alone unless the work is `large` enough to repay the handover.
  template <class Task>
  void run_if(bool large, int count, const Task& task) {
    if (large && threads_ > 1 && count > 1) {
      share(count, std::cref(task));
    } else {
      for (int k = 0; k < count; ++k) task(k);
    }
  }

  /// About how many threads a job would get if it began now. No result may depend on it.
  [[nodiscard]] int free_threads();

 private:
  struct Job {
    const std::function<void(int)>* task = nullptr;
    std::int64_t serial = 0;
    int count = 0;
    int next = 0;
    int running = 0;
    std::exception_ptr error;
  };

  void share(int count, const std::function<void(int)>& task);
  void start_workers(int wanted);
  void serve();
  [[nodiscard]] Job* open_job(std::int64_t first_serial) const;
  void run_one(Job& job, std::unique_lock<std::mutex>& lock);

  const int threads_;
  std::function<void()> while_waiting_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Job*> jobs_;
  std::vector<std::thread> workers_;
  std::int64_t next_serial_ = 0;
  bool closing_ = false;
};

}  // namespace graphl0::detail
