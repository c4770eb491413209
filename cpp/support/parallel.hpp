// Threads and cancellation.
//
// Threads live for one parallel_for only. A pool, OpenMP's included, does not survive fork.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>

#include "support/types.hpp"

namespace npmc {

// One call into the core: its thread budget and its way to be interrupted. While a Job lives,
// parallel_for and checkpoint on the same thread obey it. A Job made inside another defers to it.
class Job {
 public:
  // `poll` may be empty. It runs now and then on this thread, and throws to stop the job. It is
  // told what share of the outermost long loop is done.
  using Poll = std::function<void(double share)>;
  Job(int threads, Poll poll);
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

 private:
  friend void checkpoint();
  friend class Team;

  std::atomic<Index> spare_;  // threads that no loop is using
  Poll poll_;
  std::chrono::steady_clock::time_point last_poll_;
  std::atomic<bool> cancelled_{false};
  std::mutex mutex_;
  std::exception_ptr failure_;  // the first, which caused the others
};

// Counts finished pieces of work, for a progress bar.
using Counter = std::atomic<Index>;

// Throws if the job was interrupted, or has failed on another thread.
void checkpoint();

// Runs task(0) .. task(count - 1), on several threads when `nanoseconds`, a rough cost of all the
// tasks together, repays starting them. A nested loop gets the threads that the outer ones leave
// idle. Callers cut their work without regard to the thread count and combine the parts in order,
// so results never depend on it.
void parallel_for(Index count, double nanoseconds, const std::function<void(Index)>& task);

// parallel_for over [0, count), cut into spans of `span` items.
void parallel_spans(Index count, Index span, double nanoseconds,
                    const std::function<void(Index first, Index last)>& task);

}  // namespace npmc
