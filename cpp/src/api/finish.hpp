// The last stage of every selection, for one table or for groups: the proof, and then the refits.
#pragma once

#include <optional>
#include <vector>

#include "api/schedule.hpp"
#include "graphl0/refit.hpp"

namespace graphl0::detail {

/// The graphs that a selection has found.
class Finalist {
 public:
  Finalist() = default;
  Finalist(const Finalist&) = delete;
  Finalist& operator=(const Finalist&) = delete;
  virtual ~Finalist() = default;

  /// Bounds the objective from below, and may improve the graphs. Returns why it ended.
  virtual Status prove(const SolveConfig& config) = 0;

  struct Graph {
    Data data;
    Result estimate;  ///< Only its matrix and its ridge are read.
  };

  /// What to refit, after any proof.
  virtual std::vector<Graph> graphs() = 0;
};

/// Returns a model for each graph, which is valid however little time is left.
std::vector<Model> finish(Finalist& finalist, const std::optional<SolveConfig>& certify,
                          bool maximizes_likelihood, Schedule& schedule);

}  // namespace graphl0::detail
