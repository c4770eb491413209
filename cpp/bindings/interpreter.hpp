// Giving up the GIL and taking it back, safely even while the interpreter exits.
//
// Python ends a daemon thread that asks for the GIL during its exit. That would unwind C++ frames
// without the GIL, or free a stack that other threads still read, and so abort the process. Such a
// thread is put to sleep instead, as Python 3.14 does itself.
#pragma once

#include <pybind11/pybind11.h>

#include <functional>

namespace npmc::bindings {

namespace py = pybind11;

// Called once, on import.
void watch_interpreter();

// Python delivers signals to its main thread only.
bool is_main_thread();

// Called with the GIL at the start of each call. Returns whether other threads may take the GIL,
// which is false if this thread is the one that shuts Python down.
bool note_caller();

class WithoutGil {
 public:
  WithoutGil();
  ~WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

 private:
  bool in_callback_;
  PyThreadState* state_;
};

// On any thread that is in the core.
void with_gil(const std::function<void()>& action);

// Python code may hand the GIL over at any time, so all of it is called through here.
py::object call_python(py::handle function, const py::tuple& arguments);

}  // namespace npmc::bindings
