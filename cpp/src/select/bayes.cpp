#include "select/bayes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "posterior/posterior.hpp"
#include "select/fold_loop.hpp"

namespace graphl0::detail {

void fit_by_posterior(TableStore& table, const SelectConfig& config, Schedule& schedule,
                      Selection& selection) {
  const Posterior& posterior = selection.posterior.emplace(
      sample_posterior(table.data, config.prior, config.posterior, schedule));
  const int p = table.data.n_variables();
  const Eigen::Map<const Eigen::VectorXd> diagonal(posterior.diagonal.data(), p);
  if (table.options.data.conditional)
    table.data = DataStore::of(table.data).with_unit_diagonal(diagonal);
  double mean_log = 0;  // Of the diagonal on the solver's scale, so zero on the conditional one.
  for (int i = 0; i < p; ++i) mean_log += std::log(diagonal[i] * square(table.data.scale()[i])) / p;

  // A ridge divides every gain by about 1 + l2 / 2.
  const double l0 = posterior.l0 * (2 + posterior.l2) / (2 + kRidgeFactor * posterior.l2);
  Penalty penalty(l0, kRidgeFactor * posterior.l2 * std::exp(-2 * mean_log));
  penalty.prior = config.prior;
  Grid grid{{}, {penalty.l2}, {}, config.prior};
  for (const double factor : kPriceFactors) grid.l0.push_back(factor * l0);
  const FitPath path = schedule.fit_path(table.data, grid, kRankingConfig, 0.5);
  const auto best = std::max_element(path.results.begin(), path.results.end(),
                                     [&](const Result& a, const Result& b) {
                                       return agreement(a.precision, posterior.probability) <
                                              agreement(b.precision, posterior.probability);
                                     });
  const bool has_point = best != path.results.end();
  if (has_point) penalty.l0 = best->l0;
  selection.result = schedule.fit(table.data, penalty, has_point ? &best->precision : nullptr);
}

SparseMatrix graph_within(double rate, const Posterior& posterior, const Prior& prior) {
  const int p = count_of(posterior.diagonal);
  std::vector<Entry> ranked;
  for (int j = 0; j < p; ++j) {
    for (SparseMatrix::InnerIterator entry(posterior.probability, j); entry && entry.row() < j;
         ++entry)
      ranked.push_back({{static_cast<int>(entry.row()), j}, entry.value()});
  }
  // A run that was stopped at once knows no probability, not even these.
  if (ranked.empty()) {
    for (const auto& [i, j] : prior.forced) ranked.push_back({Pair::of(i, j), 1});
  }
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const Entry& a, const Entry& b) { return a.value > b.value; });
  std::vector<Entry> edges;
  double false_edges = 0;
  for (const auto& [pair, probability] : ranked) {
    false_edges += 1 - probability;
    if (false_edges > rate * (count_of(edges) + 1)) break;
    const double mean = posterior.mean.coeff(pair.i, pair.j);
    const double value = (mean != 0 ? -mean : kEpsilon) * std::sqrt(posterior.diagonal[pair.i]) *
                         std::sqrt(posterior.diagonal[pair.j]);
    edges.push_back({pair, value});
  }
  return symmetric_matrix(edges, posterior.diagonal, p);
}

}  // namespace graphl0::detail
