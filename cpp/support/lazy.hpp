#pragma once

#include <atomic>
#include <mutex>

namespace npmc {

// A value computed by the first thread that asks for it. Unlike std::call_once, this is safe on
// every platform when the computation throws.
template <class T>
class Lazy {
 public:
  template <class Compute>
  const T& get(const Compute& compute) const {
    if (!ready_.load(std::memory_order_acquire)) {
      const std::lock_guard lock(mutex_);
      if (!ready_.load(std::memory_order_relaxed)) {
        value_ = compute();
        ready_.store(true, std::memory_order_release);
      }
    }
    return value_;
  }

 private:
  mutable std::atomic<bool> ready_{false};
  mutable std::mutex mutex_;
  mutable T value_{};
};

}  // namespace npmc
