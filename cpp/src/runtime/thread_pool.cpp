#include "runtime/thread_pool.hpp"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

#include "runtime/common.hpp"

namespace graphl0::detail {

ThreadPool::ThreadPool(int threads, std::function<void()> while_waiting)
    : threads_(threads), while_waiting_(std::move(while_waiting)) {}

ThreadPool::~ThreadPool() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (auto& worker : workers_) worker.join();
}

int ThreadPool::free_threads() {
  const std::scoped_lock lock(mutex_);
  int tasks = 0;  // One of them is the caller's.
  for (const Job* job : jobs_) tasks += job->running + job->count - job->next;
  return std::clamp(threads_ + 1 - tasks, 1, threads_);
}

void ThreadPool::share(int count, const std::function<void(int)>& task) {
  std::unique_lock lock(mutex_);
  Job job;
  job.task = &task;
  job.serial = next_serial_++;
  job.count = count;
  start_workers(std::min(threads_, count) - 1);
  jobs_.push_back(&job);
  changed_.notify_all();
  while (job.next < job.count || job.running > 0) {
    // Only this job and later ones: a task of an outer job could keep us from returning for long.
    if (Job* open = open_job(job.serial)) {
      run_one(*open, lock);
      continue;
    }
    changed_.wait_for(lock, std::chrono::milliseconds(20));
    if (while_waiting_) {
      lock.unlock();
      while_waiting_();
      lock.lock();
    }
  }
  jobs_.erase(std::find(jobs_.begin(), jobs_.end(), &job));
  if (job.error) std::rethrow_exception(job.error);
}

void ThreadPool::start_workers(int wanted) {
  try {
    while (count_of(workers_) < wanted) workers_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) {
    return;  // Fewer threads give the same result.
  }
}

void ThreadPool::serve() {
  std::unique_lock lock(mutex_);
  while (!closing_) {
    if (Job* open = open_job(0)) {
      run_one(*open, lock);
    } else {
      changed_.wait(lock);
    }
  }
}

ThreadPool::Job* ThreadPool::open_job(std::int64_t first_serial) const {
  for (Job* job : jobs_) {
    if (job->serial >= first_serial && job->next < job->count) return job;
  }
  return nullptr;
}

void ThreadPool::run_one(Job& job, std::unique_lock<std::mutex>& lock) {
  const int number = job.next++;
  ++job.running;
  lock.unlock();
  std::exception_ptr error;
  try {
    (*job.task)(number);
  } catch (...) {
    error = std::current_exception();
  }
  lock.lock();
  if (error) {
    if (!job.error) job.error = std::move(error);
    error = nullptr;
    job.next = job.count;
  }
  if (--job.running == 0 && job.next == job.count) changed_.notify_all();
}

}  // namespace graphl0::detail
