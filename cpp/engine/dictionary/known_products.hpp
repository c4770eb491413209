// Cross-products of pairs of terms, kept for any thread that asks again.
#pragma once

#include <array>
#include <cstdint>
#include <shared_mutex>
#include <unordered_map>

#include "support/types.hpp"

namespace npmc {

// The ids of a term's axes.
using TermKey = std::array<std::uint64_t, 3>;

class KnownProducts {
 public:
  // It must be held for reading.
  std::shared_lock<std::shared_mutex> lock() const { return std::shared_lock(mutex_); }
  // `block` has a row per function of `rows`. Says whether they were known, either way round.
  bool read(const TermKey& rows, const TermKey& columns, Eigen::Ref<Matrix> block) const;
  void keep(const TermKey& rows, const TermKey& columns, MatrixView block);

 private:
  struct Pair {
    TermKey lesser, greater;

    bool operator==(const Pair& other) const;
  };
  struct Hash {
    std::size_t operator()(const Pair& pair) const noexcept;
  };

  mutable std::shared_mutex mutex_;
  std::unordered_map<Pair, Matrix, Hash> known_;
  Index held_ = 0;  // bytes
};

}  // namespace npmc
