// A module of its own, so that choosing a build of the core loads neither.
#include <pybind11/pybind11.h>

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace {

bool has_avx2_and_fma() {
#ifdef _MSC_VER
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool fma = basic[2] & (1 << 12), saves_registers = basic[2] & (1 << 27);
  return fma && saves_registers && (_xgetbv(0) & 6) == 6 && (extended[1] & (1 << 5));
#else
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
}

}  // namespace

PYBIND11_MODULE(_cpu, module) { module.def("has_avx2_and_fma", &has_avx2_and_fma); }
