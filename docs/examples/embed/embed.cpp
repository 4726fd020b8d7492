// Goes from samples of a chain of six variables to a fitted model. Then it certifies graphs at
// given penalties, stops a run, and catches an error.
#include <Eigen/Core>
#include <cmath>
#include <future>
#include <graphl0/graphl0.hpp>
#include <iostream>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

/// Each variable is 0.6 of the one before it, plus noise.
Eigen::MatrixXd draw_chain(int samples, int variables) {
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): the example must repeat
  std::normal_distribution<double> noise;
  Eigen::MatrixXd x(samples, variables);
  for (int j = 0; j < variables; ++j) {
    for (int i = 0; i < samples; ++i) x(i, j) = noise(random) + (j > 0 ? 0.6 * x(i, j - 1) : 0);
  }
  return x;
}

void print(const graphl0::Result& result, const std::vector<std::string>& names) {
  std::cout << "l0 = " << result.l0 << ": " << to_string(result.status) << ", edges";
  for (int j = 0; j < result.precision.cols(); ++j) {
    for (graphl0::SparseMatrix::InnerIterator entry(result.precision, j); entry; ++entry) {
      if (entry.row() < j) std::cout << ' ' << names[entry.row()] << '-' << names[j];
    }
  }
  std::cout << "\n  objective " << result.objective << ", bound " << result.lower_bound << '\n';
}

}  // namespace

int main() try {
  graphl0::DataOptions options;
  options.names = {"a", "b", "c", "d", "e", "f"};
  const Eigen::MatrixXd samples = draw_chain(2000, 6);

  // One call chooses the penalty, finds the graph, and refits its values by maximum likelihood.
  graphl0::SelectConfig config;
  config.criterion = graphl0::Criterion::ebic;
  const graphl0::Selection selection = graphl0::select(samples, config);
  const graphl0::SparseMatrix& precision = selection.model.precision;
  std::cout << "selected: " << selection.result.n_edges() << " edges; f is about "
            << std::round(-5 * precision.coeff(4, 5) / precision.coeff(5, 5)) / 5 << " e" << '\n';

  const auto data = graphl0::Data::from_samples(samples, options);

  // Two solves at once, on the same data.
  auto costly = std::async(std::launch::async, [&] { return graphl0::solve(data, {2.0, 0.01}); });
  print(graphl0::solve(data, {0.05, 0.01}), options.names);
  print(costly.get(), options.names);

  const auto stop_at_once = [](const graphl0::Progress&) { return true; };
  const graphl0::Result stopped = graphl0::solve(data, {0.05, 0.01}, {}, nullptr, stop_at_once);
  std::cout << "with a callback: " << to_string(stopped.status) << '\n';

  try {
    graphl0::fit(data, {-1.0, 0.01});
  } catch (const std::invalid_argument& error) {
    std::cout << "refused: " << error.what() << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
