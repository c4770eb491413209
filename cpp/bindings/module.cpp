#include "bindings/bindings.hpp"

namespace npmc::bindings {

std::function<void()> make_poll(py::handle progress, const Counter& done) {
  // Python delivers signals to its main thread only.
  const py::object main_thread = py::module_::import("threading").attr("main_thread")();
  const bool is_main =
      main_thread.attr("ident").cast<unsigned long>() == PyThread_get_thread_ident();
  if (!is_main && progress.is_none()) return {};
  return [progress, &done] {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(done.load());
  };
}

}  // namespace npmc::bindings

PYBIND11_MODULE(NPMC_MODULE, module) {
  npmc::bindings::register_localpoly(module);
  npmc::bindings::register_window_test(module);
  npmc::bindings::register_significance(module);
  npmc::bindings::register_mekro(module);
  npmc::bindings::register_spline(module);
  npmc::bindings::register_hsic(module);
  npmc::bindings::register_support(module);
}
