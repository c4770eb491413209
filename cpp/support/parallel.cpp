#include "support/parallel.hpp"

#include <condition_variable>
#include <mutex>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace npmc {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(50);
constexpr auto kSpinTime = std::chrono::microseconds(200);
constexpr double kNanosecondsPerThread = 80e3;

struct ThreadState {
  Job* job = nullptr;
  bool owns_job = false;
  bool in_parallel_loop = false;
};

thread_local ThreadState state;

}  // namespace

Job::Job(int threads, std::function<void()> poll)
    : threads_(threads), poll_(std::move(poll)), last_poll_(std::chrono::steady_clock::now()) {
  if (!state.job) state = {this, true, false};
}

Job::~Job() {
  if (state.job == this) state = {};
}

void checkpoint() {
  Job* job = state.job;
  if (!job) return;
  if (job->cancelled_.load(std::memory_order_relaxed)) throw std::runtime_error("cancelled");
  if (!state.owns_job || !job->poll_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - job->last_poll_ < kPollInterval) return;
  job->last_poll_ = now;
  job->poll_();
}

void parallel_for(Index count, double nanoseconds, const std::function<void(Index)>& task) {
  Job* job = state.job;
  const double budget = job && !state.in_parallel_loop ? job->threads_ : 1;
  const auto threads = static_cast<Index>(
      std::min({budget, static_cast<double>(count), nanoseconds / kNanosecondsPerThread}));
  if (threads <= 1) {
    for (Index i = 0; i < count; ++i) {
      if (nanoseconds > kNanosecondsPerThread) checkpoint();
      task(i);
    }
    return;
  }

  std::atomic<Index> next{0}, finished{0};
  std::mutex mutex;
  std::condition_variable wake;
  std::exception_ptr failure;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      job->cancelled_ = true;
    }
  };
  const auto drain = [&] {
    for (Index i = next++; i < count; i = next++) {
      checkpoint();
      task(i);
    }
  };

  std::vector<std::thread> workers;
  workers.reserve(threads - 1);
  try {
    while (length(workers) < threads - 1) {
      workers.emplace_back([&] {
        state = {job, false, true};
        guarded(drain);
        const std::lock_guard lock(mutex);
        ++finished;
        wake.notify_one();
      });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give: those already started share the work.
  }
  state.in_parallel_loop = true;
  guarded(drain);
  state.in_parallel_loop = false;

  // Waking from sleep costs as much as a small task, so spin briefly first.
  const auto all_done = [&] { return finished == length(workers); };
  const auto spin_until = std::chrono::steady_clock::now() + kSpinTime;
  while (!all_done() && std::chrono::steady_clock::now() < spin_until) std::this_thread::yield();
  while (!all_done()) {
    guarded(checkpoint);
    std::unique_lock lock(mutex);
    wake.wait_for(lock, kPollInterval, all_done);
  }
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
}

void parallel_spans(Index count, Index span, double nanoseconds,
                    const std::function<void(Index, Index)>& task) {
  parallel_for(ceil_div(count, span), nanoseconds,
               [&](Index i) { task(i * span, std::min(count, (i + 1) * span)); });
}

}  // namespace npmc
