// The plumbing for other processes, which alone needs the engine's private headers.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "api/column_server.hpp"
#include "data/data_store.hpp"
#include "descent/tile_scan.hpp"
#include "kernels/blas.hpp"
#include "listener.hpp"
#include "runtime/transport.hpp"
#include "runtime/wire.hpp"
#include "select/fold_loop.hpp"

namespace graphl0::bindings {

inline py::list list_of_bytes(const std::vector<std::string>& jobs) {
  py::list packed;
  for (const std::string& job : jobs) packed.append(py::bytes(job));
  return packed;
}

/// Carries jobs through the listener's DaskTransport.
class PythonTransport final : public detail::Transport {
 public:
  explicit PythonTransport(Listener& listener)
      : listener_(listener),
        least_work_(listener.transport().attr("least_work").cast<double>()),
        capacity_(listener.transport().attr("capacity").cast<int>()) {}

  [[nodiscard]] double least_work() const override { return least_work_; }
  [[nodiscard]] int capacity() const override { return capacity_; }

  Shared share(std::string_view bytes, detail::Monitor& monitor) override {
    Shared shared;
    in_python(monitor, [&](const py::object& transport) {
      shared = held_without_gil(transport.attr("share")(py::bytes(bytes)));
    });
    return shared;
  }

  std::unique_ptr<detail::Exchange> open(Service service, const std::vector<Shared>& shared,
                                         detail::Monitor& monitor) override {
    std::shared_ptr<py::object> exchange;
    in_python(monitor, [&](const py::object& transport) {
      py::list handles;
      for (const Shared& handle : shared) handles.append(*static_cast<py::object*>(handle.get()));
      const char* name = service == Service::columns ? "columns" : "tiles";
      exchange = held_without_gil(transport.attr("open")(name, handles));
    });
    return std::make_unique<PythonExchange>(*this, std::move(exchange), monitor);
  }

 private:
  class PythonExchange final : public detail::Exchange {
   public:
    PythonExchange(PythonTransport& transport, std::shared_ptr<py::object> exchange,
                   detail::Monitor& monitor)
        : transport_(transport), exchange_(std::move(exchange)), monitor_(monitor) {}

    void send(const std::vector<std::string>& jobs) override {
      transport_.in_python(monitor_, [&](const py::object& /*transport*/) {
        exchange_->attr("send")(list_of_bytes(jobs));
      });
    }

    std::vector<Answer> receive() override {
      std::vector<Answer> answers;
      while (answers.empty()) {
        monitor_.check();
        transport_.in_python(monitor_, [&](const py::object& /*transport*/) {
          for (const py::handle answer : exchange_->attr("receive")()) {
            const auto parts = answer.cast<py::tuple>();
            answers.push_back({parts[0].cast<int>(), parts[1].cast<std::string>()});
          }
        });
      }
      return answers;
    }

   private:
    PythonTransport& transport_;
    std::shared_ptr<py::object> exchange_;
    detail::Monitor& monitor_;
  };

  template <class Work>
  void in_python(detail::Monitor& monitor, const Work& work) {
    const py::gil_scoped_acquire gil;
    const bool is_interrupted = listener_.meets_ctrl_c([&] {
      work(listener_.transport());
      capacity_ = listener_.transport().attr("capacity").cast<int>();
    });
    if (is_interrupted) monitor.stop(Status::interrupted);
  }

  Listener& listener_;
  double least_work_;
  std::atomic<int> capacity_;
};

/// Runs folds through a Python function, which appends each answer to its last argument.
class PythonFolds final : public detail::RemoteFolds {
 public:
  PythonFolds(py::handle remote, Listener& listener) : remote_(remote), listener_(listener) {}

  std::vector<std::string> run(const std::string& source, const std::vector<std::string>& jobs,
                               detail::Monitor& monitor) override {
    const py::gil_scoped_acquire gil;
    const py::list answers;
    const bool is_interrupted = listener_.meets_ctrl_c(
        [&] { remote_(py::bytes(source), list_of_bytes(jobs), monitor.seconds_left(), answers); });
    if (is_interrupted) monitor.request_stop(Status::interrupted);
    return from<std::vector<std::string>>(answers);
  }

 private:
  py::handle remote_;
  Listener& listener_;
};

/// Listener::run for `work(config, callback)`, with the config joined to the listener, and to the
/// `remote` folds unless those are None.
template <class Config, class Work>
py::object run_attached(py::handle given, Listener& listener, py::handle remote, const Work& work) {
  std::optional<PythonTransport> transport;
  if (!listener.transport().is_none()) transport.emplace(listener);
  PythonFolds folds(remote, listener);
  auto config = from<Config>(given);
  config.attachments = {&listener.take_snapshot(), transport ? &*transport : nullptr,
                        remote.is_none() ? nullptr : &folds};
  return to_python(listener.run([&](const Callback& callback) { return work(config, callback); }));
}

template <class Routine>
void borrow(Routine& routine, py::handle capsule) {
  if (!capsule.is_none())
    routine = reinterpret_cast<Routine>(capsule.cast<py::capsule>().get_pointer());
}

/// Returns work(context) as bytes. A worker has no signals to poll.
template <class Work>
py::bytes answer_of(Host host, const Work& work) {
  host.poll = {};
  return without_gil([&] { return detail::run_to_the_end(host, work); });
}

inline void bind_plumbing(py::module_& module) {
  using detail::Blas;
  using detail::Context;
  py::class_<Blas>(module, "Blas")
      .def(py::init([](py::handle dgemm, py::handle sgemm, py::handle dpotrf, py::handle dsyevd) {
        Blas blas;
        borrow(blas.dgemm, dgemm);
        borrow(blas.sgemm, sgemm);
        borrow(blas.dpotrf, dpotrf);
        borrow(blas.dsyevd, dsyevd);
        return blas;
      }));

  using detail::ColumnServer;
  py::class_<ColumnServer>(module, "ColumnServer")
      .def_static(
          "build",
          [](std::string_view setup, const Blas& blas, int threads, py::handle room) {
            const auto bytes = from<std::optional<std::int64_t>>(room);
            return without_gil([&] { return ColumnServer::build(setup, blas, threads, bytes); });
          })
      .def("serve", [](ColumnServer& server, std::string_view terms, std::string_view job) {
        return py::bytes(without_gil([&] { return server.serve(terms, job); }));
      });

  using detail::VariableBlock;
  py::class_<VariableBlock>(module, "VariableBlock")
      .def(py::init(&detail::unpack<VariableBlock>))
      .def("scan", [](const VariableBlock& variables, std::string_view job, const Host& host) {
        return answer_of(host, [&](const Context& context) {
          return detail::serve_tiles(variables, job, context);
        });
      });

  module.def("serve_fold", [](std::string_view source, std::string_view job, const Host& host) {
    return answer_of(host, [&](const Context& context) {
      return detail::FoldLoop::serve(source, job, context);
    });
  });

  using Columns = py::array_t<double, py::array::f_style>;
  module.def(
      "from_mapped_samples",
      [](Columns samples, py::handle given) {
        const auto options = from<DataOptions>(given);
        const MatrixView shape = view_of(samples);
        const std::shared_ptr<double> values(held_without_gil(samples), samples.mutable_data());
        const py::gil_scoped_release no_gil;
        return detail::run_to_the_end(options.host, [&](const Context& context) {
          return detail::DataStore::from_mapped_samples(values, shape.rows, shape.cols, options,
                                                        context.blas, context.monitor);
        });
      },
      py::arg("samples").noconvert(), py::arg("options"));
}

}  // namespace graphl0::bindings
