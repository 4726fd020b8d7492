#pragma once

#include <pybind11/pybind11.h>

#include <memory>
#include <utility>

#include "convert.hpp"

namespace graphl0::bindings {

/// A reference to a Python object that a thread may copy and drop without the GIL.
inline std::shared_ptr<py::object> held_without_gil(py::object object) {
  return {new py::object(std::move(object)), [](const py::object* held) {
            const py::gil_scoped_acquire gil;
            delete held;
          }};
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release no_gil;
  return work();
}

/// For work whose half is of no use, so that Ctrl-C simply propagates.
inline Callback signal_poll(bool polls_signals) {
  if (!polls_signals) return {};
  return [](const Progress&) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return false;
  };
}

/// Stands between a running engine and Python: it polls signals and passes progress on.
class Listener {
 public:
  /// `report` is None, or takes a Progress and returns whether to stop. `transport` is None, or
  /// leads to a cluster.
  Listener(py::object report, bool polls_signals, py::object transport)
      : report_(std::move(report)),
        polls_signals_(polls_signals),
        transport_(std::move(transport)) {}

  [[nodiscard]] const py::object& transport() const { return transport_; }

  /// Empty while the engine has nothing to show.
  [[nodiscard]] TakeSnapshot& take_snapshot() { return take_snapshot_; }

  /// Calls `work(callback)` without the GIL. Ctrl-C asks it to stop, so that its result is kept.
  template <class Work>
  auto run(const Work& work) {
    Callback callback;
    if (polls_signals_ || !report_.is_none()) {
      callback = [this](const Progress& progress) {
        const py::gil_scoped_acquire gil;
        return should_stop(&progress);
      };
    }
    auto outcome = without_gil([&] { return work(callback); });
    should_stop(nullptr);  // A signal since the last poll would otherwise cost the result.
    return outcome;
  }

  [[nodiscard]] bool saw_ctrl_c() const { return saw_ctrl_c_; }

  /// Runs Python code, and returns whether Ctrl-C cut it short. It needs the GIL.
  template <class Work>
  bool meets_ctrl_c(const Work& work) {
    try {
      work();
      return false;
    } catch (const py::error_already_set& error) {
      if (!error.matches(PyExc_KeyboardInterrupt)) throw;
      saw_ctrl_c_ = true;
      return true;
    }
  }

 private:
  bool should_stop(const Progress* progress) {
    bool is_asked = false;
    const bool is_interrupted = meets_ctrl_c([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (progress != nullptr && !report_.is_none())
        is_asked = report_(to_python(*progress)).cast<bool>();
    });
    return is_interrupted || is_asked;
  }

  py::object report_;
  bool polls_signals_;
  py::object transport_;
  TakeSnapshot take_snapshot_;
  bool saw_ctrl_c_ = false;
};

}  // namespace graphl0::bindings
