#pragma once

#include "listener.hpp"
#include "runtime/runtime.hpp"

namespace graphl0::bindings {

/// What Python lends to work that has no result until it ends.
struct Host {
  detail::Blas blas;
  bool polls_signals = false;
  detail::Resources resources;

  /// Returns work(context), without the GIL.
  template <class Work>
  auto run(const Work& work) const {
    const py::gil_scoped_release no_gil;
    return detail::run_to_the_end(resources, signal_poll(polls_signals), blas, work);
  }
};

}  // namespace graphl0::bindings
