// Uses every header and name of the first release as a program of that time could. New tests may
// join these, but these never change.
#include <doctest/doctest.h>

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "graphl0/config.hpp"
#include "graphl0/data.hpp"
#include "graphl0/fit.hpp"
#include "graphl0/graphl0.hpp"
#include "graphl0/path.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/progress.hpp"
#include "graphl0/result.hpp"
#include "graphl0/solve.hpp"

// A program that fills a struct in order leaves later fields at their defaults.
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#endif

namespace graphl0 {
namespace {

static_assert(std::is_same_v<SparseMatrix, Eigen::SparseMatrix<double>>);
static_assert(std::is_same_v<Callback, std::function<bool(const Progress&)>>);
static_assert(
    std::is_same_v<decltype(&fit), Result (*)(const Data&, const Penalty&, const FitConfig&,
                                              const SparseMatrix*, const Callback&)>);
static_assert(
    std::is_same_v<decltype(&solve), Result (*)(const Data&, const Penalty&, const SolveConfig&,
                                                const SparseMatrix*, const Callback&)>);
static_assert(std::is_same_v<decltype(&fit_path), FitPath (*)(const Data&, const Grid&,
                                                              const FitConfig&, const Callback&)>);

Eigen::MatrixXd two_related_and_one_apart() {
  Eigen::MatrixXd samples(4, 3);
  samples << 2, 3, 1, -2, -1, 1, 2, 1, -1, -2, -3, -1;
  return samples;
}

TEST_CASE("the options of release 1 keep their order and their defaults") {
  const FitConfig fitting{1e-3, 7, false, 2.0, 3, 4};
  CHECK((fitting.tol == 1e-3 && fitting.max_iter == 7 && !fitting.local_search));
  CHECK((fitting.time_limit == 2.0 && fitting.threads == 3 && fitting.memory_limit == 4));
  const SolveConfig solving{0.1, 0.2, 3.0, 4, Bound::columns, Search::depth, 0.5, false, 6, 7};
  CHECK((solving.gap_tol == 0.1 && solving.abs_gap_tol == 0.2 && solving.time_limit == 3.0));
  CHECK((solving.node_limit == 4 && solving.bound == Bound::columns));
  CHECK((solving.search == Search::depth && solving.relaxation_tol == 0.5));
  CHECK((!solving.local_search && solving.threads == 6 && solving.memory_limit == 7));
  const DataOptions options{false, true, {"a"}};
  CHECK((!options.center && options.standardize && options.names.size() == 1));

  CHECK((FitConfig().tol == 1e-8 && FitConfig().max_iter == 10000 && !FitConfig().time_limit));
  CHECK((SolveConfig().gap_tol == 1e-4 && SolveConfig().abs_gap_tol == 1e-6));
  CHECK((SolveConfig().time_limit == 60.0 && SolveConfig().bound == Bound::automatic));
  CHECK((SolveConfig().search == Search::best && DataOptions().center));
  CHECK((static_cast<int>(Bound::perspective) == 1 && static_cast<int>(Search::breadth) == 1));
}

TEST_CASE("the statuses and phases of release 1 keep their numbers and names") {
  std::string names;
  int number = 0;
  for (const Status status :
       {Status::converged, Status::certified, Status::time_limit, Status::node_limit,
        Status::memory_limit, Status::iteration_limit, Status::interrupted}) {
    CHECK(static_cast<int>(status) == number++);
    names += std::string(to_string(status)) + " ";
  }
  number = 0;
  for (const Phase phase : {Phase::prepare, Phase::heuristic, Phase::root, Phase::search}) {
    CHECK(static_cast<int>(phase) == number++);
    names += std::string(to_string(phase)) + " ";
  }
  CHECK(names ==
        "converged certified time_limit node_limit memory_limit iteration_limit interrupted "
        "prepare heuristic root search ");
  const Progress row{Phase::root, 1, 4, 3, 5, 6, 7, 8};
  CHECK((row.phase == Phase::root && row.elapsed == 1 && row.nodes == 5 && row.depth == 6));
  CHECK((row.points_done == 7 && row.points_total == 8));
  CHECK(relative_gap(row.objective, row.lower_bound) == 0.25);
  const Stats stats{1, 2, 3, 4, false, 5, 6, 7, 8};
  CHECK((stats.nodes == 1 && stats.column_nodes == 2 && stats.sweeps == 3 && stats.scans == 4));
  CHECK((!stats.gram_state && stats.prepare_seconds == 5 && stats.heuristic_seconds == 6));
  CHECK((stats.root_seconds == 7 && stats.search_seconds == 8));
}

TEST_CASE("the calls of release 1 work") {
  const Eigen::MatrixXd samples = two_related_and_one_apart();
  const MatrixView view = samples;
  CHECK((view.data == samples.data() && view.rows == 4 && view.cols == 3));
  CHECK((view.row_stride == 1 && view.col_stride == 4 && MatrixView().data == nullptr));
  const Data data = Data::from_samples(view);
  CHECK((data.n_samples() == 4 && data.n_variables() == 3));
  CHECK((data.location()[0] == 0 && data.scale()[0] == 2));

  Penalty penalty(0.5, 0.1, BigM::automatic());
  CHECK((penalty.big_m.is_automatic && BigM(2).value == 2.0 && Penalty().l0 == 0));
  penalty.prior = Prior{{{0, 1}}, {{1, 2}}, Eigen::MatrixXd::Ones(3, 3)};
  CHECK(penalty.prior.forced.size() + penalty.prior.forbidden.size() == 2);
  CHECK(penalty.prior.l0_weights.rows() == 3);
  const Result found = fit(data, penalty);
  CHECK((found.n_edges() == 1 && found.l0 == penalty.l0 && found.l2 == penalty.l2));
  CHECK((found.big_m && !found.touches_big_m && std::isinf(found.lower_bound)));
  const Result proved = solve(data, penalty, {}, &found.precision, [](auto&) { return false; });
  CHECK((proved.status == Status::certified && proved.objective < proved.empty_objective));
  CHECK((proved.gap() < 1e-4 && proved.abs_gap() < 1e-3 && proved.gain_gap() < 1e-3));
  CHECK((!proved.history.empty() && proved.stats.sweeps > 0));

  const Eigen::MatrixXd covariance = samples.transpose() * samples / 4;
  const Grid grid{{50, 0.5}, {0.1}, {}, {}};
  CHECK((grid.l0.size() == 2 && grid.l2.size() == 1 && !grid.big_m.value));
  CHECK(grid.prior.forced.empty());
  const FitPath path = fit_path(Data::from_covariance(covariance, 4), grid);
  REQUIRE((path.status == Status::converged && path.results.size() == 2));
  CHECK(validation_loss(path.results[1].precision, samples, data.location()) <
        validation_loss(path.results[0].precision, samples, data.location()));
}

}  // namespace
}  // namespace graphl0
