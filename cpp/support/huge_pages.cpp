// Asks Linux for huge pages under the core's large arrays, as NumPy does under its own. Faulting
// them in 4 kB at a time takes a sixth of a large fit. The linker sends this module's calls of
// malloc and operator new here; nothing else in the process is affected.
#ifdef NPMC_HUGE_PAGES

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace {

void* on_huge_pages(void* block, std::size_t bytes) {
  constexpr std::uintptr_t kHugePage = 2 << 20;
  if (block && bytes >= 2 * kHugePage) {
    const auto start = reinterpret_cast<std::uintptr_t>(block);
    const std::uintptr_t first = (start + kHugePage - 1) & ~(kHugePage - 1),
                         last = (start + bytes) & ~(kHugePage - 1);
    madvise(reinterpret_cast<void*>(first), last - first, MADV_HUGEPAGE);
  }
  return block;
}

}  // namespace

extern "C" {
void* __real_malloc(std::size_t bytes);
void* __real__Znwm(std::size_t bytes);
void* __wrap_malloc(std::size_t bytes) { return on_huge_pages(__real_malloc(bytes), bytes); }
void* __wrap__Znwm(std::size_t bytes) { return on_huge_pages(__real__Znwm(bytes), bytes); }
}

#endif
