#include "support/parallel.hpp"

#include <condition_variable>
#include <stdexcept>
#include <thread>

namespace npmc {

// The tasks of a parallel_for. The outermost one with enough of them stands for a thread's
// progress.
class Loop {
 public:
  explicit Loop(Index count);
  ~Loop();
  double share() const { return static_cast<double>(done) / count_; }

  Counter done{0};

 private:
  Index count_;
};

namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(50);
constexpr auto kSpinTime = std::chrono::microseconds(200);
constexpr double kNanosecondsPerThread = 80e3;

struct ThreadState {
  Job* job = nullptr;
  bool owns_job = false;
  const Loop* loop = nullptr;
};

thread_local ThreadState state;

}  // namespace

Loop::Loop(Index count) : count_(count) {
  if (!state.loop && count >= 8) state.loop = this;
}

Loop::~Loop() {
  if (state.loop == this) state.loop = nullptr;
}

Job::Job(int threads, Poll poll)
    : spare_(threads - 1), poll_(std::move(poll)), last_poll_(std::chrono::steady_clock::now()) {
  if (!state.job) state = {this, true};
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
  job->poll_(state.loop ? state.loop->share() : 0);
}

// This thread and some of its job's spare ones, at work on the rest of a loop.
class Team {
 public:
  // Takes up to `wanted` spare threads, and returns how many it got.
  static Index recruit(Job& job, Index wanted) {
    Index spare = job.spare_.load(std::memory_order_relaxed);
    while (spare > 0 && !job.spare_.compare_exchange_weak(spare, spare - std::min(spare, wanted))) {
    }
    return std::min(spare, wanted);
  }

  Team(Job& job, Loop& loop, Index count, const std::function<void(Index)>& task)
      : job_(job), loop_(loop), count_(count), task_(task), next_(loop.done.load()) {}

  void run(Index recruits) {
    busy_ = 1 + recruits;
    std::vector<std::thread> helpers;
    try {
      helpers.reserve(recruits);
      while (length(helpers) < recruits) {
        helpers.emplace_back([this] {
          state = {&job_, false};
          work();
        });
      }
    } catch (const std::exception&) {
      // The system has no more threads to give: those already started share the work.
      busy_ -= recruits - length(helpers);
    }
    work();

    // Waking from sleep costs as much as a small task, so spin briefly first.
    const auto all_done = [&] { return busy_ == 0; };
    const auto spin_until = std::chrono::steady_clock::now() + kSpinTime;
    while (!all_done() && std::chrono::steady_clock::now() < spin_until) std::this_thread::yield();
    while (!all_done()) {
      guarded(checkpoint);
      std::unique_lock lock(mutex_);
      wake_.wait_for(lock, kPollInterval, all_done);
    }
    for (std::thread& helper : helpers) helper.join();
    if (job_.cancelled_) std::rethrow_exception(job_.failure_);
  }

 private:
  template <class Action>
  void guarded(const Action& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(job_.mutex_);
      if (!job_.failure_) job_.failure_ = std::current_exception();
      job_.cancelled_ = true;
    }
  }

  void work() {
    guarded([&] {
      for (Index i = next_++; i < count_; i = next_++) {
        checkpoint();
        task_(i);
        ++loop_.done;
      }
    });
    const std::lock_guard lock(mutex_);
    // The last to finish hands its place to the thread that goes on.
    if (--busy_ > 0) ++job_.spare_;
    wake_.notify_one();
  }

  Job& job_;
  Loop& loop_;
  Index count_;
  const std::function<void(Index)>& task_;
  std::atomic<Index> next_, busy_{0};
  std::mutex mutex_;
  std::condition_variable wake_;
};

void parallel_for(Index count, double nanoseconds, const std::function<void(Index)>& task) {
  if (nanoseconds <= kNanosecondsPerThread) {
    for (Index i = 0; i < count; ++i) task(i);
    return;
  }
  Loop loop(count);
  for (; loop.done < count; ++loop.done) {
    const double left = static_cast<double>(count - loop.done);
    const auto threads =
        static_cast<Index>(left * std::min(1.0, nanoseconds / count / kNanosecondsPerThread));
    if (const Index recruits =
            state.job && threads > 1 ? Team::recruit(*state.job, threads - 1) : 0)
      return Team(*state.job, loop, count, task).run(recruits);
    checkpoint();
    task(loop.done);
  }
}

void parallel_spans(Index count, Index span, double nanoseconds,
                    const std::function<void(Index, Index)>& task) {
  parallel_for(ceil_div(count, span), nanoseconds,
               [&](Index i) { task(i * span, std::min(count, (i + 1) * span)); });
}

}  // namespace npmc
