// From samples to a fitted model, against dense algebra and known graphs.
#include <doctest/doctest.h>

#include <Eigen/Cholesky>
#include <cmath>
#include <random>
#include <stdexcept>

#include "graphl0/graphl0.hpp"

namespace graphl0 {
namespace {

/// Each variable is 0.6 of the one before it, plus noise, in units of its own.
Eigen::MatrixXd draw_chain(int n, int p, unsigned seed = 1) {
  std::mt19937 random(seed);
  std::normal_distribution<double> noise;
  Eigen::MatrixXd x(n, p);
  for (int j = 0; j < p; ++j) {
    for (int i = 0; i < n; ++i) x(i, j) = noise(random) + (j > 0 ? 0.6 * x(i, j - 1) : 0);
  }
  for (int j = 0; j < p; ++j) x.col(j) *= 1 + j % 3;
  return x;
}

bool has_chain(const SparseMatrix& precision) {
  for (int j = 1; j < precision.cols(); ++j) {
    if (!(precision.coeff(j - 1, j) < 0)) return false;
  }
  return true;
}

bool is_positive_definite(const SparseMatrix& precision) {
  return Eigen::MatrixXd(precision).llt().info() == Eigen::Success;
}

TEST_CASE("with no ridge, the refit's inverse is the sample covariance on the graph") {
  constexpr int kVariables = 120;
  Eigen::MatrixXd x = draw_chain(300, kVariables);
  x.rowwise() -= x.colwise().mean().eval();
  const Data data = Data::from_samples(x);
  // Few chords leave the factor sparse, and many fill it in.
  for (const int chords : {0, 20, 400}) {
    std::mt19937 random(chords);
    Penalty penalty(0.2, 0);
    for (int k = 0; k < chords; ++k) {
      const auto i = static_cast<int>(random() % (kVariables - 1));
      penalty.prior.forced.emplace_back(i, i + 1 + random() % (kVariables - 1 - i));
    }
    const Model model = refit(data, fit(data, penalty));
    REQUIRE(model.status == Status::converged);
    const Eigen::MatrixXd dense = model.precision;
    const Eigen::LLT<Eigen::MatrixXd> factor(dense);
    const Eigen::MatrixXd misfit =
        factor.solve(Eigen::MatrixXd::Identity(kVariables, kVariables)) - x.transpose() * x / 300;
    CHECK((dense.array() != 0).select(misfit, 0).cwiseAbs().maxCoeff() < 1e-4);
    CHECK(log_determinant(model.precision) ==
          doctest::Approx(2 * factor.matrixLLT().diagonal().array().log().sum()).epsilon(1e-10));
  }
}

TEST_CASE("an indefinite estimate gives a valid model even with no time") {
  const Data data = Data::from_samples(draw_chain(15, 40));
  Result result = fit(data, {0.25, 0.01});
  REQUIRE(!is_positive_definite(result.precision));
  CHECK_THROWS_AS(log_determinant(result.precision), std::invalid_argument);
  RefitConfig config;
  config.time_limit = 0;
  const Model model = refit(data, result, config);
  CHECK((model.status == Status::time_limit && model.shrinkage < 1));
  CHECK(is_positive_definite(model.precision));
  CHECK(model.precision.nonZeros() == result.precision.nonZeros());
  CHECK_THROWS_AS(refit(Data::from_samples(draw_chain(15, 4)), result), std::invalid_argument);
}

TEST_CASE("every criterion finds a chain, the same on any number of threads") {
  Eigen::MatrixXd x = draw_chain(400, 12);
  x(3, 4) = std::nan("");
  for (const Correlation correlation : {Correlation::pearson, Correlation::kendall}) {
    for (const Criterion criterion :
         {Criterion::cross_validation, Criterion::ebic, Criterion::stars, Criterion::none}) {
      SelectConfig config;
      config.criterion = criterion;
      config.l2_count = 2;
      config.threads = 1;
      const Selection alone = select(x, config, {{}, correlation, true});
      config.threads = 3;
      const Selection shared = select(x, config, {{}, correlation, true});
      CHECK((has_chain(alone.model.precision) && alone.result.n_edges() < 20));
      CHECK(alone.best.has_value() == (criterion != Criterion::none));
      CHECK(alone.report.rarest_pair_rows == 399);
      CHECK((alone.model.precision - shared.model.precision).norm() == 0);
    }
  }
}

TEST_CASE("a selection that is stopped at any call leaves a valid model") {
  const Eigen::MatrixXd x = draw_chain(60, 10);
  SelectConfig config;
  config.certify = SolveConfig();
  config.l2_count = 2;
  int calls = 0;
  for (int last = 1; calls == last - 1; ++last) {
    calls = 0;
    const Selection selection =
        select(x, config, {}, [&](const Progress&) { return ++calls == last; });
    CHECK((selection.status == Status::interrupted) == (calls == last));
    CHECK(is_positive_definite(selection.model.precision));
  }
  CHECK(calls > 3);
}

TEST_CASE("prepared data take a count of edges, and bad requests are refused") {
  const Eigen::MatrixXd x = draw_chain(100, 6);
  const Data data = Data::from_samples(x);
  SelectConfig config;
  CHECK_THROWS_WITH(select(data, config), doctest::Contains("need samples"));
  config.folds = {{{0, 1, 2}, {100}}};
  CHECK_THROWS_WITH(select(x, config), doctest::Contains("holds row 100"));
  config.n_edges = 7;
  CHECK_THROWS_WITH(select(x, config), doctest::Contains("Criterion::none"));
  config.criterion = Criterion::none;
  CHECK(select(data, config).model.precision.nonZeros() == 6 + 2 * 7);
  Eigen::MatrixXd holed = x;
  holed(2, 1) = std::nan("");
  CHECK_THROWS_WITH(select(holed, config, {{}, Correlation::spearman, false}),
                    doctest::Contains("column 1 holds NaN in row 2"));
}

TEST_CASE("the posterior finds a chain, and is the same on any number of threads") {
  const Eigen::MatrixXd x = draw_chain(300, 12);
  const Data data = Data::from_samples(x);
  PosteriorConfig config;
  config.sweeps = 80;
  config.threads = 1;
  const Posterior one = sample_posterior(data, {}, config);
  config.threads = 3;
  const Posterior three = sample_posterior(data, {}, config);
  CHECK((one.probability - three.probability).norm() == 0);
  for (int j = 1; j < x.cols(); ++j) CHECK(one.probability.coeff(j - 1, j) > 0.99);
  CHECK(one.probability.sum() / 2 < 14);
  CHECK(is_positive_definite(one.averaged_precision));

  const Posterior stopped = sample_posterior(
      data, {}, config, [](const Progress& now) { return now.phase == Phase::sample; });
  CHECK(stopped.status == Status::interrupted);
  CHECK(is_positive_definite(stopped.averaged_precision));
}

TEST_CASE("ratings are recognised, covariates removed, and an unobserved pair is no edge") {
  constexpr int kRows = 2000;
  Eigen::MatrixXd x = draw_chain(kRows, 6);
  TableOptions options{{}, Correlation::automatic, true};
  options.covariates = draw_chain(kRows, 1, 2);
  x.colwise() += options.covariates.col(0);
  x.col(4) = x.col(4).array().round().min(2.0).max(-2.0);
  x.col(0).head(kRows / 2).setConstant(std::nan(""));
  x.col(2).tail(kRows / 2).setConstant(std::nan(""));
  SelectConfig config;
  config.criterion = Criterion::ebic;
  const Selection selection = select(x, config, options);
  CHECK(selection.report.correlation == Correlation::polychoric);
  CHECK(selection.report.rating_columns == std::vector{4});
  CHECK(has_chain(selection.model.precision));
  CHECK(selection.result.n_edges() <= 6);
  config.criterion = Criterion::none;
  config.l0 = {0};
  CHECK(select(x, config, options).result.n_edges() == 14);
  options.covariates.conservativeResize(kRows - 1, 1);
  CHECK_THROWS_WITH(select(x, config, options), doctest::Contains("covariates have 1999 rows"));
}

TEST_CASE("a table forbids the pairs that no row has, in one group or in several") {
  Eigen::MatrixXd x = draw_chain(400, 5);
  x.col(1).head(200).setConstant(std::nan(""));
  x.col(2).tail(200).setConstant(std::nan(""));
  const Table table = Table::from_samples(x, learning_options());
  CHECK(table.uninformed_pairs() == std::vector<std::pair<int, int>>{{1, 2}});
  CHECK(table.uninformed_pairs({{{2, 1}}, {}, {}}).empty());
  CHECK(learn(x).model.precision.coeff(1, 2) == 0);

  const Eigen::MatrixXd whole = draw_chain(400, 5, 2);
  const GroupsSelection both = learn_groups({x, whole});
  CHECK(both.groups[0].model.precision.coeff(1, 2) == 0);
  CHECK(has_chain(both.groups[1].model.precision));
}

TEST_CASE("groups get one kind of correlation") {
  const Eigen::MatrixXd normal = draw_chain(300, 4);
  const Eigen::MatrixXd skewed = draw_chain(300, 4, 2).array().exp();
  const std::vector<Table> tables{Table::from_samples(normal, learning_options()),
                                  Table::from_samples(skewed, learning_options())};
  CHECK(tables[0].report().correlation == Correlation::pearson);
  for (const Table& table : with_common_correlation(tables))
    CHECK(table.report().correlation == Correlation::nonparanormal);
}

TEST_CASE("an error whose remedy is an option has a kind and fields") {
  SelectConfig config;
  config.criterion = Criterion::none;
  config.n_edges = 7;
  try {
    select(draw_chain(50, 4), config);
    FAIL("seven edges among four variables were accepted");
  } catch (const InputError& error) {
    CHECK(std::string(error.kind()) == "edge_count_range");
    CHECK(error.fields().at("most") == 6);
  }
}

}  // namespace
}  // namespace graphl0
