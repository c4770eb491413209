#include "bindings/bindings.hpp"

namespace npmc::bindings {

namespace {

py::handle watchers;  // never freed, so that it outlasts the module at exit

}  // namespace

Job::Poll make_poll(py::handle progress, const Counter& done) {
  const py::handle watcher = watchers.attr("get")(py::none());  // the context owns it
  if (!is_main_thread() && progress.is_none() && watcher.is_none()) return {};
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
  npmc::bindings::watch_interpreter();
  // Eigen cuts products into blocks by the size of the caches, and the cuts decide the last digits.
  Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 8 << 20);
  npmc::bindings::register_localpoly(module);
  npmc::bindings::register_window_test(module);
  npmc::bindings::register_engine(module);
  npmc::bindings::register_significance(module);
  npmc::bindings::register_lack_of_fit(module);
  npmc::bindings::register_independence(module);
  npmc::bindings::register_mekro(module);
  npmc::bindings::register_spline(module);
  npmc::bindings::register_hsic(module);
  npmc::bindings::register_support(module);
}
