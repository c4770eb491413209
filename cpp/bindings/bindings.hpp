#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/interpreter.hpp"
#include "support/parallel.hpp"

namespace npmc::bindings {

void register_localpoly(py::module_& module);
void register_window_test(py::module_& module);
void register_engine(py::module_& module);
void register_significance(py::module_& module);
void register_lack_of_fit(py::module_& module);
void register_independence(py::module_& module);
void register_mekro(py::module_& module);
void register_spline(py::module_& module);
void register_hsic(py::module_& module);
void register_support(py::module_& module);

// Raises KeyboardInterrupt after Ctrl-C, and passes the count to `progress` unless that is None.
// The function in the module's context variable `watcher`, if any, gets the share of the loop.
Job::Poll make_poll(py::handle progress, const Counter& done);

// Runs work(counter) without the GIL, on up to `threads` threads.
template <class Work>
auto released(int threads, py::handle progress, const Work& work) {
  Counter done{0};
  if (!note_caller()) threads = 1;
  const Job job(threads, make_poll(progress, done));
  const WithoutGil release;
  return work(done);
}

template <class Work>
auto released(int threads, const Work& work) {
  return released(threads, py::none(), [&](Counter&) { return work(); });
}

}  // namespace npmc::bindings
