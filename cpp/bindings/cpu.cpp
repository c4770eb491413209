// A module of its own, so that choosing a build of the core loads neither. It uses Python's C API,
// which compiles in a tenth of the time of pybind11.
#include <Python.h>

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

PyObject* answer(PyObject*, PyObject*) { return PyBool_FromLong(has_avx2_and_fma()); }

PyMethodDef methods[] = {{"has_avx2_and_fma", answer, METH_NOARGS, nullptr}, {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods, {}, {}, {}, {}};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
