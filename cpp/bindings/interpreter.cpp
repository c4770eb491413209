#include "bindings/interpreter.hpp"

#include <chrono>
#include <thread>

namespace npmc::bindings {
namespace {

thread_local bool shuts_python_down = false;

bool python_is_exiting() {
#if PY_VERSION_HEX >= 0x030D0000
  return Py_IsFinalizing();
#else
  return _Py_IsFinalizing();
#endif
}

// Stops the thread on entry, or as the first thing that unwinding meets.
struct ExitTrap {
  ExitTrap() { spring(); }
  ~ExitTrap() { spring(); }

  static void spring() {
    if (shuts_python_down || !python_is_exiting()) return;
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
};

// Not inlined, because a destructor's frame would end the process before the trap is reached.
PYBIND11_NOINLINE void restore_thread(PyThreadState* state) {
  const ExitTrap trap;
  PyEval_RestoreThread(state);
}

}  // namespace

bool note_caller() { return !(shuts_python_down = python_is_exiting()); }

WithoutGil::WithoutGil() : state_(PyEval_SaveThread()) {}

WithoutGil::~WithoutGil() { restore_thread(state_); }

void with_gil(const std::function<void()>& action) {
  const ExitTrap while_waiting;
  const py::gil_scoped_acquire acquire;
  const ExitTrap while_holding;
  action();
}

py::object call_python(py::handle function, const py::tuple& arguments) {
  const ExitTrap trap;
  PyObject* result = PyObject_Call(function.ptr(), arguments.ptr(), nullptr);
  if (!result) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

}  // namespace npmc::bindings
