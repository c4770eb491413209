#pragma once

#include <list>
#include <map>
#include <mutex>

#include "support/types.hpp"

namespace npmc {

// The values that were asked for last, up to a number. Two threads that ask at once may both
// compute one, so it must depend on its key alone.
template <class Key, class Value>
class Memo {
 public:
  explicit Memo(Index capacity) : capacity_(capacity) {}

  template <class Compute>
  Value get(const Key& key, const Compute& compute) const {
    {
      const std::lock_guard lock(mutex_);
      if (const auto entry = places_.find(key); entry != places_.end()) {
        recent_.splice(recent_.begin(), recent_, entry->second);
        return entry->second->second;
      }
    }
    Value value = compute();
    const std::lock_guard lock(mutex_);
    if (places_.count(key)) return value;
    recent_.emplace_front(key, value);
    places_[key] = recent_.begin();
    if (length(recent_) > capacity_) places_.erase(recent_.back().first), recent_.pop_back();
    return value;
  }

  Index capacity() const { return capacity_; }

 private:
  using Entries = std::list<std::pair<Key, Value>>;

  Index capacity_;
  mutable std::mutex mutex_;
  mutable Entries recent_;
  mutable std::map<Key, typename Entries::iterator> places_;
};

}  // namespace npmc
