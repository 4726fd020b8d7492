// graphl0._engine. Its Python face is python/graphl0/_engine.pyi.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "api/column_server.hpp"
#include "api/conditional.hpp"
#include "api/entry_points.hpp"
#include "api/validation.hpp"
#include "arrays.hpp"
#include "cluster.hpp"
#include "data/data_store.hpp"
#include "descent/tile_scan.hpp"
#include "graphl0/graphl0.hpp"
#include "host.hpp"
#include "kernels/blas.hpp"
#include "kernels/kernels.hpp"
#include "parts.hpp"
#include "runtime/machine.hpp"
#include "runtime/wire.hpp"

namespace graphl0::bindings {
namespace {

using detail::Blas;
using detail::Context;
using detail::DataStore;
using Capsule = std::optional<py::capsule>;

template <class Routine>
void borrow(Routine& routine, const Capsule& capsule) {
  if (capsule) routine = reinterpret_cast<Routine>(capsule->get_pointer());
}

void bind_data(py::module_& module) {
  py::class_<Blas>(module, "Blas")
      .def(py::init([](const Capsule& dgemm, const Capsule& sgemm, const Capsule& dpotrf,
                       const Capsule& dsyevd) {
        Blas blas;
        borrow(blas.dgemm, dgemm);
        borrow(blas.sgemm, sgemm);
        borrow(blas.dpotrf, dpotrf);
        borrow(blas.dsyevd, dsyevd);
        return blas;
      }));

  py::class_<Host>(module, "Host")
      .def(py::init([](const Blas& blas, bool polls_signals, const FitConfig& limits) {
        return Host{blas, polls_signals, detail::Resources(limits)};
      }));

  py::class_<DataOptions>(module, "DataOptions")
      .def(py::init<>())
      .def_readwrite("center", &DataOptions::center)
      .def_readwrite("standardize", &DataOptions::standardize)
      .def_readwrite("conditional", &DataOptions::conditional)
      .def_readwrite("names", &DataOptions::names);

  py::class_<Data>(module, "Data")
      .def_property_readonly("n_samples", &Data::n_samples)
      .def("location", [](const Data& data) { return to_python(data.location()); })
      .def("scale", [](const Data& data) { return to_python(data.scale()); });

  module.def(
      "from_samples", [](const Strided& samples, const DataOptions& options, const Host& host) {
        const MatrixView view = view_of(samples);
        return host.run([&](const Context& context) {
          return detail::scaled_as_asked(DataStore::from_samples(view, options, context), options,
                                         host.resources, signal_poll(host.polls_signals));
        });
      });
  module.def(
      "from_mapped_samples",
      [](py::array_t<double, py::array::f_style> samples, const DataOptions& options,
         const Host& host) {
        const MatrixView shape = view_of(samples);
        const std::shared_ptr<double> values(held_without_gil(samples), samples.mutable_data());
        return host.run([&](const Context& context) {
          return DataStore::from_mapped_samples(values, shape.rows, shape.cols, options,
                                                context.blas, context.monitor);
        });
      },
      py::arg("samples").noconvert(), py::arg("options"), py::arg("host"));
  module.def("from_covariance", [](const Strided& covariance, std::int64_t n_samples,
                                   const DataOptions& options, const Host& host) {
    const MatrixView view = view_of(covariance);
    return host.run([&](const Context& context) {
      return detail::scaled_as_asked(
          DataStore::from_covariance(view, n_samples, options, context.blas, context.monitor),
          options, host.resources, signal_poll(host.polls_signals));
    });
  });
}

void bind_penalty(py::module_& module) {
  py::class_<BigM>(module, "BigM")
      .def(py::init<>())
      .def(py::init<double>())
      .def_static("automatic", &BigM::automatic);

  py::class_<Penalty>(module, "Penalty")
      .def(py::init<double, double, BigM>())
      .def("validate", py::overload_cast<const Penalty&>(&detail::validate))
      .def_readonly("prior", &Penalty::prior);

  py::class_<Grid>(module, "Grid")
      .def(py::init([](std::vector<double> l0, std::vector<double> l2, const BigM& big_m) {
        return Grid{std::move(l0), std::move(l2), big_m, {}};
      }))
      .def_readonly("prior", &Grid::prior);

  // Filled in place, which spares a copy of the p x p weights.
  py::class_<Prior>(module, "Prior")
      .def("set_forced",
           [](Prior& prior, const Packed<int>& pairs) { prior.forced = pairs_from(pairs); })
      .def("set_forbidden",
           [](Prior& prior, const Packed<int>& pairs) { prior.forbidden = pairs_from(pairs); })
      .def("set_l0_weights", [](Prior& prior, const Packed<double>& weights) {
        prior.l0_weights = dense_from(weights);
      });
}

/// A config's class, with the fields that both configs have.
template <class Config>
py::class_<Config> config_class(py::module_& module, const char* name) {
  return py::class_<Config>(module, name)
      .def(py::init<>())
      .def("validate", py::overload_cast<const Config&>(&detail::validate))
      .def_readwrite("local_search", &Config::local_search)
      .def_readwrite("time_limit", &Config::time_limit)
      .def_readwrite("threads", &Config::threads)
      .def_readwrite("memory_limit", &Config::memory_limit);
}

void bind_configs(py::module_& module) {
  py::enum_<Bound>(module, "Bound")
      .value("auto", Bound::automatic)
      .value("perspective", Bound::perspective)
      .value("columns", Bound::columns);
  py::enum_<Search>(module, "Search")
      .value("best", Search::best)
      .value("breadth", Search::breadth)
      .value("depth", Search::depth);

  config_class<FitConfig>(module, "FitConfig")
      .def_readwrite("tol", &FitConfig::tol)
      .def_readwrite("max_iter", &FitConfig::max_iter);
  config_class<SolveConfig>(module, "SolveConfig")
      .def_readwrite("gap_tol", &SolveConfig::gap_tol)
      .def_readwrite("abs_gap_tol", &SolveConfig::abs_gap_tol)
      .def_readwrite("edge_gap_tol", &SolveConfig::edge_gap_tol)
      .def_readwrite("work_limit", &SolveConfig::work_limit)
      .def_readwrite("node_limit", &SolveConfig::node_limit)
      .def_readwrite("bound", &SolveConfig::bound)
      .def_readwrite("search", &SolveConfig::search)
      .def_readwrite("relaxation_tol", &SolveConfig::relaxation_tol);
}

/// Returns solver(callback, switches, take_snapshot).
template <class Solver>
auto run_solver(Listener& listener, const Solver& solver) {
  return run_attached(listener, [&](const Callback& callback, const detail::Attachments& attached) {
    detail::Switches switches;
    switches.transport = attached.transport;
    return solver(callback, switches, attached.take_snapshot);
  });
}

void bind_solvers(py::module_& module) {
  using detail::Snapshot;
  py::class_<Snapshot>(module, "Snapshot")
      .def_readonly("results", &Snapshot::results)
      .def("scale", [](const Snapshot& snapshot) { return to_python(snapshot.scale); });
  py::class_<Listener>(module, "Listener")
      .def(py::init<py::object, bool, py::object>(), py::arg("report"), py::arg("polls_signals"),
           py::arg("transport") = py::none())
      .def_property_readonly("saw_ctrl_c", &Listener::saw_ctrl_c)
      .def("snapshot", [](Listener& listener) {
        return listener.take_snapshot() ? listener.take_snapshot()() : Snapshot();
      });

  module.def("fit", [](const Data& data, const Penalty& penalty, const FitConfig& config,
                       const SparseMatrix* start, Listener& listener) {
    return run_solver(listener, [&](const auto&... rest) {
      return detail::fit(data, penalty, config, start, rest...);
    });
  });
  module.def("solve", [](const Data& data, const Penalty& penalty, const SolveConfig& config,
                         const SparseMatrix* start, Listener& listener) {
    return run_solver(listener, [&](const auto&... rest) {
      return detail::solve(data, penalty, config, start, rest...);
    });
  });
  module.def("fit_path",
             [](const Data& data, const Grid& grid, const FitConfig& config, Listener& listener) {
               return run_solver(listener, [&](const auto&... rest) {
                 return detail::fit_path(data, grid, config, rest...);
               });
             });
}

/// Returns work() as bytes, and runs it without the GIL.
template <class Work>
py::bytes answer_of(const Work& work) {
  std::string answer;
  {
    const py::gil_scoped_release no_gil;
    answer = work();
  }
  return answer;
}

void bind_workers(py::module_& module) {
  using detail::ColumnServer;
  py::class_<ColumnServer>(module, "ColumnServer")
      .def_static("build", &ColumnServer::build, py::call_guard<py::gil_scoped_release>())
      .def("serve", [](ColumnServer& server, std::string_view terms, std::string_view job) {
        return answer_of([&] { return server.serve(terms, job); });
      });

  using detail::VariableBlock;
  py::class_<VariableBlock>(module, "VariableBlock")
      .def(py::init(&detail::unpack<VariableBlock>))
      .def("scan", [](const VariableBlock& variables, std::string_view job, const Host& host) {
        return answer_of([&] {
          const detail::Runtime runtime(host.resources, {}, host.blas);
          return detail::serve_tiles(variables, job, runtime.context());
        });
      });
}

void bind_measures(py::module_& module) {
  module.def("relative_gap", &relative_gap);
  module.def("edge_gap", &edge_gap);
  module.def("gain_gap", [](double objective, double lower_bound, double empty_objective) {
    Result result;
    result.objective = objective;
    result.lower_bound = lower_bound;
    result.empty_objective = empty_objective;
    return result.gain_gap();
  });
  module.def("validation_loss", [](const SparseMatrix& precision, const Strided& samples,
                                   const std::vector<double>& location) {
    const MatrixView view = view_of(samples);
    const py::gil_scoped_release no_gil;
    return validation_loss(precision, view, location);
  });
}

}  // namespace
}  // namespace graphl0::bindings

PYBIND11_MODULE(_engine, module) {
  module.attr("version") = GRAPHL0_VERSION;
  module.def("simd", [] { return graphl0::detail::select_kernels().name; });
  module.def("available_threads", &graphl0::detail::available_threads);
  module.def("machine_memory", &graphl0::detail::machine_memory);
  module.def("usable_memory", [] { return graphl0::detail::Resources().usable_bytes(); });
  module.def("format_bytes", &graphl0::detail::format_bytes);
  graphl0::bindings::bind_results(module);
  graphl0::bindings::bind_data(module);
  graphl0::bindings::bind_penalty(module);
  graphl0::bindings::bind_configs(module);
  graphl0::bindings::bind_solvers(module);
  graphl0::bindings::bind_workers(module);
  graphl0::bindings::bind_measures(module);
  graphl0::bindings::bind_selection(module);
  graphl0::bindings::bind_columns(module);
}
