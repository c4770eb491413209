#pragma once

#include <cstdint>

#include "support/simd.hpp"

namespace npmc {

// Asks for memory that is needed soon, so that it arrives during the arithmetic. The address may
// lie beyond the array.
NPMC_INLINE void fetch_ahead([[maybe_unused]] const double* base, [[maybe_unused]] Index offset) {
#ifdef __GNUC__
  __builtin_prefetch(
      reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(base) + 8 * offset), 0, 2);
#endif
}

}  // namespace npmc
