#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "listener.hpp"
#include "remote/dispatcher.hpp"

namespace graphl0::bindings {

/// Carries a solve's batches through a Python object: see graphl0._cluster.DaskTransport.
class PythonDispatcher final : public detail::Dispatcher {
 public:
  PythonDispatcher(py::object transport, Listener& listener)
      : Dispatcher(transport.attr("least_work").cast<double>()),
        transport_(std::move(transport)),
        listener_(listener),
        capacity_(transport_.attr("capacity").cast<int>()) {}

 private:
  using Answers = std::optional<std::vector<std::string>>;

  [[nodiscard]] int capacity() const override { return capacity_; }

  void share(const std::string& terms, detail::Monitor& monitor) override {
    in_python(monitor, [&] { transport_.attr("share")(py::bytes(terms)); });
  }

  std::vector<std::string> exchange(const std::vector<std::string>& batches,
                                    detail::Monitor& monitor) override {
    in_python(monitor, [&] {
      py::list packed;
      for (const std::string& batch : batches) packed.append(py::bytes(batch));
      transport_.attr("send")(packed);
    });
    Answers answers;
    while (!answers) {
      monitor.check();
      in_python(monitor, [&] {
        answers = transport_.attr("receive")().cast<Answers>();
        capacity_ = transport_.attr("capacity").cast<int>();
      });
    }
    return *answers;
  }

  template <class Work>
  void in_python(detail::Monitor& monitor, const Work& work) {
    const py::gil_scoped_acquire gil;
    if (listener_.meets_ctrl_c(work)) monitor.stop(Status::interrupted);
  }

  py::object transport_;
  Listener& listener_;
  int capacity_;
};

}  // namespace graphl0::bindings
