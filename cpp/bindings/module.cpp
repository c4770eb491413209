#include "bindings/bindings.hpp"

namespace npmc::bindings {

namespace {

// Never freed, so that they outlast the modules at exit.
py::handle watchers, main_thread;

}  // namespace

Job::Poll make_poll(py::handle progress, const Counter& done) {
  // Python delivers signals to its main thread only.
  const py::object ident =
      call_python(call_python(main_thread).attr("__getattribute__"), py::make_tuple("ident"));
  const bool is_main = ident.cast<unsigned long>() == PyThread_get_thread_ident();
  const py::handle watcher = watchers.attr("get")(py::none());  // the context owns it
  if (!is_main && progress.is_none() && watcher.is_none()) return {};
  return [progress, watcher, &done](double share) {
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) call_python(progress, py::make_tuple(done.load()));
      if (!watcher.is_none()) call_python(watcher, py::make_tuple(share));
    });
  };
}

}  // namespace npmc::bindings

PYBIND11_MODULE(NPMC_MODULE, module) {
  module.attr("watcher") = pybind11::module_::import("contextvars").attr("ContextVar")("watcher");
  npmc::bindings::watchers = pybind11::object(module.attr("watcher")).release();
  npmc::bindings::main_thread =
      pybind11::object(pybind11::module_::import("threading").attr("main_thread")).release();
  // Eigen cuts products into blocks by the size of the caches, and the cuts decide the last digits.
  Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 8 << 20);
  npmc::bindings::register_localpoly(module);
  npmc::bindings::register_window_test(module);
  npmc::bindings::register_significance(module);
  npmc::bindings::register_mekro(module);
  npmc::bindings::register_spline(module);
  npmc::bindings::register_hsic(module);
  npmc::bindings::register_support(module);
}
