// Uses every header and name that the second release added, as a program of that time could. New
// tests may join these, but these never change.
#include <doctest/doctest.h>

#include <cmath>
#include <string>
#include <type_traits>
#include <vector>

#include "graphl0/groups.hpp"
#include "graphl0/posterior.hpp"
#include "graphl0/refit.hpp"
#include "graphl0/select.hpp"

// A program that fills a struct in order leaves later fields at their defaults.
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#endif

namespace graphl0 {
namespace {

static_assert(std::is_same_v<decltype(&refit), Model (*)(const Data&, const Result&,
                                                         const RefitConfig&, const Callback&)>);
static_assert(std::is_same_v<decltype(&log_determinant), double (*)(const SparseMatrix&)>);
static_assert(std::is_same_v<decltype(&edge_gap), double (*)(double, double)>);
static_assert(std::is_same_v<decltype(&sample_posterior),
                             Posterior (*)(const Data&, const Prior&, const PosteriorConfig&,
                                           const Callback&)>);
static_assert(std::is_same_v<decltype(&select_groups),
                             GroupsSelection (*)(const std::vector<Data>&, const GroupsConfig&,
                                                 const Callback&)>);
static_assert(
    std::is_same_v<decltype(&Data::from_samples), Data (*)(MatrixView, const DataOptions&)>);

/// The first two columns are related, and the third stands apart.
Eigen::MatrixXd waves(int rows, double phase = 0) {
  Eigen::MatrixXd samples(rows, 3);
  for (int row = 0; row < rows; ++row) {
    const double first = std::sin(1.3 * row + phase);
    samples.row(row) << first, first + std::sin(2.1 * row), std::sin(0.47 * row + phase);
  }
  return samples;
}

template <class Enum>
bool are_numbered_in_order(const std::vector<Enum>& values) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (static_cast<std::size_t>(values[k]) != k) return false;
  }
  return true;
}

TEST_CASE("the options of release 2 keep their order and their defaults") {
  const SolveConfig solving{0, 0, {}, {}, {}, {}, 1, true, {}, {}, 0.5, 2.0};
  CHECK((solving.edge_gap_tol == 0.5 && solving.work_limit == 2.0));
  CHECK((!SolveConfig().edge_gap_tol && !SolveConfig().work_limit));
  CHECK((DataOptions{true, true, {}, true}.conditional && !DataOptions().conditional));
  const RefitConfig refitting{false, 1.0, 2, 3};
  CHECK((!refitting.maximize_likelihood && refitting.time_limit == 1.0));
  CHECK((refitting.threads == 2 && refitting.memory_limit == 3));
  const PosteriorConfig sampling{1, 2, 3.0, 4, 5};
  CHECK((sampling.seed == 1 && sampling.sweeps == 2 && sampling.time_limit == 3.0));
  CHECK((sampling.threads == 4 && sampling.memory_limit == 5));
  CHECK((PosteriorConfig().seed == 0 && PosteriorConfig().sweeps == 400));

  const TableOptions table{{}, Correlation::clr, true, Eigen::MatrixXd::Ones(2, 1), true, true};
  CHECK((table.data.center && table.correlation == Correlation::clr && table.pairwise));
  CHECK((table.covariates.rows() == 2 && table.keep_constant && table.rank_measurements));
  CHECK((TableOptions().correlation == Correlation::pearson && !TableOptions().pairwise));

  const SelectConfig choice{Criterion::ebic, {1},   {2, 3}, 4,   5,   6,
                            {{{0}, {1}}},    0.7,   0.08,   {9}, 0.1, Prior{},
                            solving,         false, 11.0,   12,  13};
  CHECK((choice.criterion == Criterion::ebic && choice.l0.size() == 1 && choice.l2.size() == 2));
  CHECK((choice.l0_count == 4 && choice.l2_count == 5 && choice.n_edges == 6));
  CHECK((choice.folds[0].train[0] == 0 && choice.folds[0].test[0] == 1));
  CHECK((choice.ebic_gamma == 0.7 && choice.stars_threshold == 0.08));
  CHECK((choice.posterior.seed == 9 && choice.fdr == 0.1 && choice.prior.forced.empty()));
  CHECK((choice.certify && !choice.refit && choice.time_limit == 11.0));
  CHECK((choice.threads == 12 && choice.memory_limit == 13));
  CHECK((SelectConfig().criterion == Criterion::cross_validation && !SelectConfig().certify));
  CHECK((SelectConfig().l0_count == 10 && SelectConfig().ebic_gamma == 0.5));

  const GroupsConfig joint{1, 2, Prior{}, {{{0, 1}}}, solving, false, 3.0, 4, 5};
  CHECK((joint.seed == 1 && joint.sweeps == 2 && joint.prior.forbidden.empty()));
  CHECK((joint.unobserved[0][0].second == 1 && joint.certify && !joint.refit));
  CHECK((joint.time_limit == 3.0 && joint.threads == 4 && joint.memory_limit == 5));
  CHECK((GroupsConfig().sweeps == 400 && !GroupsConfig().certify && GroupsConfig().refit));
  const GroupPenalty prices{1, {2, 2}, {5, 5}, 0.1, 0.5};
  CHECK((prices.edge_price() == 3 && prices.l2 == 0.1 && prices.similarity == 0.5));
}

TEST_CASE("the enumerations of release 2 keep their numbers and names") {
  CHECK(are_numbered_in_order<Correlation>({Correlation::pearson, Correlation::spearman,
                                            Correlation::kendall, Correlation::nonparanormal,
                                            Correlation::polychoric, Correlation::clr,
                                            Correlation::automatic}));
  CHECK(are_numbered_in_order<Criterion>({Criterion::cross_validation, Criterion::ebic,
                                          Criterion::stars, Criterion::none, Criterion::bayes}));
  CHECK((static_cast<int>(Status::work_limit) == 7 && static_cast<int>(Phase::select) == 4));
  CHECK(std::string(to_string(Status::work_limit)) + to_string(Phase::select) +
            to_string(Phase::refit) + to_string(Phase::sample) ==
        "work_limitselectrefitsample");
}

TEST_CASE("the selections of release 2 work") {
  const Eigen::MatrixXd samples = waves(100);
  const Selection chosen = select(samples);
  CHECK((chosen.status == Status::converged && chosen.result.n_edges() >= 1 && !chosen.forced));
  CHECK((!chosen.posterior && chosen.location.size() == 3 && chosen.scale.size() == 3));
  const Candidate& best = chosen.candidates.at(chosen.best.value_or(-1));
  CHECK((best.l0 == chosen.result.l0 && best.l2 == chosen.result.l2));
  CHECK((best.n_edges >= 1 && best.scores.size() == 5));
  CHECK(!(chosen.is_at_lowest_l0 && chosen.is_at_highest_l0 && chosen.is_at_outermost_l2));
  const TableReport& report = chosen.report;
  CHECK((report.copies.empty() && report.least_eigenvalue >= 0 && report.largest_repair == 0));
  CHECK((!report.rarest_pair && report.rarest_pair_rows == 0 && report.shrunk_pairs == 0));
  CHECK((report.unobserved_pairs.empty() && report.correlation == Correlation::pearson));
  CHECK((report.rating_columns.empty() && report.irregular_columns.empty()));
  CHECK(report.polychoric_share == 0);

  const Data data = Data::from_samples(samples);
  SelectConfig config;
  config.criterion = Criterion::bayes;
  config.certify = SolveConfig();
  const Selection learned = select(data, config);
  CHECK((learned.posterior && learned.result.edge_gap() < 1 && learned.result.least_weight == 1));
  const Model model = refit(data, learned.result);
  CHECK((model.status == Status::converged && model.shrinkage == 1));
  CHECK(log_determinant(model.precision) ==
        doctest::Approx(log_determinant(learned.model.precision)));
}

TEST_CASE("the samplers of release 2 work") {
  const Data data = Data::from_samples(waves(100));
  const Posterior posterior = sample_posterior(data);
  CHECK((posterior.probability.coeff(0, 1) > 0.99 && posterior.mean.coeff(0, 1) > 0.5));
  CHECK((posterior.deviation.coeff(0, 1) > 0 && posterior.diagonal.size() == 3));
  CHECK((posterior.averaged_precision.coeff(0, 1) < 0 && posterior.l0 > 0 && posterior.l2 > 0));
  CHECK((posterior.tempering >= 0.5 && posterior.disputed_pairs == 0 && posterior.chains_agree));
  CHECK(posterior.status == Status::converged);
  const SampledNetwork& draw = posterior.networks.at(0);
  CHECK((draw.rows.at(0) == 0 && draw.columns.at(0) == 1 && draw.partial_correlations.at(0) > 0));
  CHECK(draw.predictability.size() == 3);

  GroupsConfig config;
  config.certify = SolveConfig();
  config.certify->work_limit = 0.1;
  const GroupsSelection joint = select_groups({data, Data::from_samples(waves(80, 1))}, config);
  CHECK((joint.status == Status::converged && joint.solver_status != Status::interrupted));
  CHECK((joint.lower_bound <= joint.objective && joint.edge_price == joint.penalty.edge_price()));
  CHECK((joint.chains_agree && joint.disputed_pairs == 0 && joint.penalty.l0_own.size() == 2));
  const GroupFit& second = joint.groups.at(1);
  CHECK((second.model.precision.coeff(0, 1) < 0 && second.estimate.coeff(0, 1) < 0));
  CHECK((second.scale.size() == 3 && second.probability.coeff(0, 1) > 0.99));
  CHECK((second.mean.coeff(0, 1) > 0.5 && second.deviation.coeff(0, 1) > 0));
}

}  // namespace
}  // namespace graphl0
