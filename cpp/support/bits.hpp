#pragma once

#include <cstdint>

#include "support/types.hpp"

namespace npmc {

// Sixty-four fixed bits for each number, which pass for random (SplitMix64), and a sign from one.
inline std::uint64_t scattered_bits(std::uint64_t number) {
  std::uint64_t bits = (number + 1) * 0x9E3779B97F4A7C15u;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
  return bits ^ (bits >> 31);
}

inline double sign_of(std::uint64_t bits, Index k) {
  return 2 * static_cast<int>(bits >> k & 1) - 1;
}

}  // namespace npmc
