// The engine's results as plain Python values.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "graphl0/path.hpp"
#include "graphl0/result.hpp"

namespace graphl0::bindings {

/// In the order of the fields of graphl0.Progress.
inline py::tuple to_python(const Progress& progress) {
  return py::make_tuple(to_string(progress.phase), progress.elapsed, progress.objective,
                        progress.lower_bound, progress.nodes, progress.depth, progress.points_done,
                        progress.points_total);
}

/// In the order of the fields of graphl0.Stats.
inline py::tuple to_python(const Stats& stats) {
  return py::make_tuple(stats.nodes, stats.column_nodes, stats.sweeps, stats.scans,
                        stats.gram_state, stats.prepare_seconds, stats.heuristic_seconds,
                        stats.root_seconds, stats.search_seconds);
}

/// In the order of the fields of graphl0._record.Record.
inline py::tuple to_python(Result& result) {
  py::list history;
  for (const Progress& row : result.history) history.append(to_python(row));
  return py::make_tuple(to_python(result.precision), result.l0, result.l2, result.big_m,
                        result.touches_big_m, result.objective, result.lower_bound,
                        result.empty_objective, to_string(result.status), history,
                        to_python(result.stats));
}

inline py::tuple to_python(FitPath& path) {
  py::list results;
  for (Result& result : path.results) results.append(to_python(result));
  return py::make_tuple(results, to_string(path.status));
}

}  // namespace graphl0::bindings
