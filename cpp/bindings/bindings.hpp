#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "support/parallel.hpp"

namespace npmc::bindings {

namespace py = pybind11;

void register_localpoly(py::module_& module);
void register_window_test(py::module_& module);
void register_significance(py::module_& module);
void register_mekro(py::module_& module);
void register_spline(py::module_& module);
void register_hsic(py::module_& module);
void register_support(py::module_& module);

// Raises KeyboardInterrupt after Ctrl-C, and passes the count to `progress` unless that is None.
std::function<void()> make_poll(py::handle progress, const Counter& done);

// Runs work(counter) without the GIL, on up to `threads` threads.
template <class Work>
auto released(int threads, py::handle progress, const Work& work) {
  Counter done{0};
  const Job job(threads, make_poll(progress, done));
  const py::gil_scoped_release release;
  return work(done);
}

template <class Work>
auto released(int threads, const Work& work) {
  return released(threads, py::none(), [&](Counter&) { return work(); });
}

}  // namespace npmc::bindings
