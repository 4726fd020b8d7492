// The solver's results, as read-only structs with the names that they have in C++.
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "graphl0/path.hpp"
#include "parts.hpp"

namespace graphl0::bindings {
namespace {

/// In SciPy's canonical compressed form. The engine returns only compressed matrices.
void bind_sparse_matrix(py::module_& module) {
  py::class_<SparseMatrix>(module, "SparseMatrix")
      .def(py::init([](const Packed<int>& indptr, const Packed<int>& indices,
                       const Packed<double>& data) -> SparseMatrix {
             const py::ssize_t size = indptr.size() - 1;
             return Eigen::Map<const SparseMatrix>(size, size, data.size(), indptr.data(),
                                                   indices.data(), data.data());
           }),
           py::arg("indptr"), py::arg("indices"), py::arg("data"))
      .def_property_readonly("indptr",
                             [](const SparseMatrix& matrix) {
                               return Packed<int>(matrix.outerSize() + 1, matrix.outerIndexPtr());
                             })
      .def_property_readonly("indices",
                             [](const SparseMatrix& matrix) {
                               return Packed<int>(matrix.nonZeros(), matrix.innerIndexPtr());
                             })
      .def_property_readonly("data", [](const SparseMatrix& matrix) {
        return Packed<double>(matrix.nonZeros(), matrix.valuePtr());
      });
}

}  // namespace

void bind_results(py::module_& module) {
  bind_sparse_matrix(module);
  py::class_<Progress>(module, "Progress")
      .def_property_readonly("phase", [](const Progress& row) { return to_string(row.phase); })
      .def_readonly("elapsed", &Progress::elapsed)
      .def_readonly("objective", &Progress::objective)
      .def_readonly("lower_bound", &Progress::lower_bound)
      .def_readonly("nodes", &Progress::nodes)
      .def_readonly("depth", &Progress::depth)
      .def_readonly("points_done", &Progress::points_done)
      .def_readonly("points_total", &Progress::points_total);

  py::class_<Stats>(module, "Stats")
      .def_readonly("nodes", &Stats::nodes)
      .def_readonly("column_nodes", &Stats::column_nodes)
      .def_readonly("sweeps", &Stats::sweeps)
      .def_readonly("scans", &Stats::scans)
      .def_readonly("gram_state", &Stats::gram_state)
      .def_readonly("prepare_seconds", &Stats::prepare_seconds)
      .def_readonly("heuristic_seconds", &Stats::heuristic_seconds)
      .def_readonly("root_seconds", &Stats::root_seconds)
      .def_readonly("search_seconds", &Stats::search_seconds);

  py::class_<Result>(module, "Result")
      .def_readonly("precision", &Result::precision)
      .def_readonly("l0", &Result::l0)
      .def_readonly("l2", &Result::l2)
      .def_readonly("big_m", &Result::big_m)
      .def_readonly("touches_big_m", &Result::touches_big_m)
      .def_readonly("objective", &Result::objective)
      .def_readonly("lower_bound", &Result::lower_bound)
      .def_readonly("empty_objective", &Result::empty_objective)
      .def_property_readonly("status", &status_name<Result>)
      .def_readonly("history", &Result::history)
      .def_readonly("stats", &Result::stats);

  py::class_<FitPath>(module, "FitPath")
      .def_readonly("results", &FitPath::results)
      .def_property_readonly("status", &status_name<FitPath>);
}

}  // namespace graphl0::bindings
