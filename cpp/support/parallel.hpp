// Threads and cancellation.
//
// Threads live for one parallel_for only. A pool, OpenMP's included, does not survive fork.
#pragma once

#include <atomic>
#include <chrono>

#include "support/types.hpp"

namespace npmc {

// One call into the core: its thread budget and its way to be interrupted. While a Job lives,
// parallel_for and checkpoint on the same thread obey it. A Job made inside another defers to it.
class Job {
 public:
  // `poll` may be empty. It runs now and then on this thread, and throws to stop the job.
  Job(int threads, std::function<void()> poll);
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

 private:
  friend void checkpoint();
  friend void parallel_for(Index, double, const std::function<void(Index)>&);

  int threads_;
  std::function<void()> poll_;
  std::chrono::steady_clock::time_point last_poll_;
  std::atomic<bool> cancelled_{false};
};

// Counts finished pieces of work, for a progress bar.
using Counter = std::atomic<Index>;

// Throws if the job was interrupted, or has failed on another thread.
void checkpoint();

// Runs task(0) .. task(count - 1), on several threads when `nanoseconds`, a rough cost of all the
// tasks together, repays starting them. Nested loops run serially. Callers cut their work without
// regard to the thread count and combine the parts in order, so results never depend on it.
void parallel_for(Index count, double nanoseconds, const std::function<void(Index)>& task);

// parallel_for over [0, count), cut into spans of `span` items.
void parallel_spans(Index count, Index span, double nanoseconds,
                    const std::function<void(Index first, Index last)>& task);

}  // namespace npmc
