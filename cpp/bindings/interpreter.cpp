#include "bindings/interpreter.hpp"

#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

namespace npmc::bindings {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kExitPatience = std::chrono::seconds(2);

unsigned long main_thread = 0;
thread_local bool shuts_python_down = false;

// Threads pass a gate on their way from the core to the GIL. Just before Python starts to end
// threads, the gate closes and waits for those that are through it.
std::atomic<bool> gate_is_closed{false};
std::atomic<int> through_gate{0};
thread_local bool is_through_gate = false;

bool python_is_exiting() {
#if PY_VERSION_HEX >= 0x030D0000
  return Py_IsFinalizing();
#else
  return _Py_IsFinalizing();
#endif
}

// Stops the thread on entry, or as the first thing that unwinding meets. The latter is a last
// resort for a callback that outlasts the gate's patience, since not every C++ runtime can unwind
// then.
struct ExitTrap {
  ExitTrap() { spring(); }
  ~ExitTrap() { spring(); }

  static void spring() {
    if (shuts_python_down || !python_is_exiting()) return;
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
};

void leave_gate() {
  if (std::exchange(is_through_gate, false)) --through_gate;
}

void pass_gate() {
  for (const auto start = Clock::now(); !is_through_gate;) {
    is_through_gate = true;
    ++through_gate;
    if (!gate_is_closed || shuts_python_down) return;
    leave_gate();
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    ExitTrap::spring();
    // The exit functions were run, but no exit followed.
    if (Clock::now() - start > 2 * kExitPatience) gate_is_closed = false;
  }
}

void close_gate() {
  gate_is_closed = true;
  const py::gil_scoped_release release;
  for (const auto start = Clock::now(); through_gate > 0 && Clock::now() - start < kExitPatience;)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

// Not inlined, because a destructor's frame would end the process before the trap is reached.
PYBIND11_NOINLINE void restore_thread(PyThreadState* state) {
  const ExitTrap trap;
  PyEval_RestoreThread(state);
}

}  // namespace

bool note_caller() { return !(shuts_python_down = python_is_exiting()); }

void watch_interpreter() {
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
  if (const py::module_ os = py::module_::import("os"); py::hasattr(os, "register_at_fork")) {
    os.attr("register_at_fork")(py::arg("after_in_child") = py::cpp_function([] {
                                  main_thread = PyThread_get_thread_ident();
                                  through_gate = is_through_gate;
                                }));
  }
  // Another exit function may still join a thread. Their arguments are freed after the last of
  // them.
  static bool has_run = false;
  const py::capsule last_of_all(+[] {
    if (has_run) close_gate();
  });
  py::module_::import("atexit").attr("register")(
      py::cpp_function([](py::handle) { has_run = true; }), last_of_all);
}

bool is_main_thread() { return PyThread_get_thread_ident() == main_thread; }

WithoutGil::WithoutGil() : in_callback_(is_through_gate), state_(PyEval_SaveThread()) {
  leave_gate();
}

WithoutGil::~WithoutGil() {
  pass_gate();
  restore_thread(state_);
  if (!in_callback_) leave_gate();
}

void with_gil(const std::function<void()>& action) {
  struct Passage {
    Passage() { pass_gate(); }
    ~Passage() { leave_gate(); }
  } passage;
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
