#include "descent/scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace graphl0::detail {
namespace {

template <class Penalty>
constexpr int kCandidatesPerVariable = Penalty::kConvex ? 8 : 6;
constexpr int kScreenedPerVariable = 12;

/// With the diagonal held, no first edge gains over 2, though near-duplicates gain far more once it
/// adjusts. So screening lets in strong correlations however large l0 is.
constexpr double kMostScreeningL0 = 1;

/// A smaller gain is rounding, and chasing it might never end.
constexpr double kLeastGain = 1e-12;

/// Pairs are candidates down to this share of their cost. Dropping one edge changes another pair's
/// gradient by at most about half the level, so no swap has a weaker partner.
template <class Penalty>
constexpr double kCandidateShare = Penalty::kConvex ? 0.8 : 0.25;

template <class Penalty>
FilterRequest request_for(const Problem& problem, int wanted) {
  FilterRequest request{{}, kCandidateShare<Penalty>, wanted};
  request.levels.reserve(problem.size());
  for (int j = 0; j < problem.size(); ++j) {
    const Price least{problem.l0 * problem.rules.least_weight(j), problem.l2, problem.big_m};
    request.levels.push_back(Penalty{least}.entry_level());
  }
  return request;
}

/// The exact look at a free pair that is zero in theta.
template <class Penalty>
class PairTest {
 public:
  PairTest(const Problem& problem, const Columns& theta, int i, int j, double gradient)
      : penalty_{problem.price(Pair::of(i, j))},
        gradient_(gradient),
        curvature_(problem.covariance.variance[j] / theta.diagonal(i) +
                   problem.covariance.variance[i] / theta.diagonal(j)) {
    if constexpr (Penalty::kConvex) {
      const double* deviation = problem.covariance.deviation;
      error_ = deviation[j] * theta.gradient_error(i) + deviation[i] * theta.gradient_error(j);
    }
  }

  [[nodiscard]] bool violates() const {
    const double x = penalty_.prox(curvature_, gradient_);
    return (curvature_ * x + gradient_) * x + penalty_.value(x) < -kLeastGain;
  }

  /// Every violator does.
  [[nodiscard]] bool comes_near() const {
    Penalty cheaper = penalty_;
    cheaper.cost *= kCandidateShare<Penalty>;
    return cheaper.prox(curvature_, gradient_) != 0;
  }

  /// No less than the exact one.
  [[nodiscard]] double conjugate() const {
    return penalty_.conjugate(std::abs(gradient_) + error_);
  }

 private:
  Penalty penalty_;
  double gradient_;
  double curvature_;
  double error_ = 0;
};

/// With so few pairs, it is quicker to look at each exactly than to set up the filter.
bool is_small(const Covariance& covariance) {
  return covariance.gram != nullptr && covariance.p <= kLanes;
}

template <class Penalty>
ScanReport examine_all(const Problem& problem, const Columns& theta) {
  const int p = problem.size();
  std::array<std::array<double, kLanes>, kLanes> halves;
  std::array<bool, kLanes> is_nonzero;
  for (int j = 0; j < p; ++j) theta.gradients(j, halves[j].data());
  ScanReport report;
  report.candidates.reserve(p * (p - 1) / 2);
  for (int i = 0; i < p; ++i) {
    is_nonzero.fill(false);
    for (Index k = 0; k < theta.count(i); ++k) is_nonzero[theta.rows(i)[k]] = true;
    for (int j = i + 1; j < p; ++j) {
      if (is_nonzero[j] || problem.state({i, j}) != PairState::free) continue;
      const PairTest<Penalty> test(problem, theta, i, j, halves[i][j] + halves[j][i]);
      if constexpr (Penalty::kConvex) report.conjugates += test.conjugate();
      if (!test.comes_near()) continue;
      report.candidates.push_back({i, j});
      report.found_violator = report.found_violator || test.violates();
    }
  }
  return report;
}

/// What the exact look at one variable's hits found.
struct Findings {
  std::vector<int> partners;
  int violators = 0;
  double conjugates = 0;
};

template <class Penalty>
Findings examine(const Problem& problem, const Columns& theta, int i, const std::vector<Hit>& hits,
                 Monitor& monitor) {
  const Covariance& covariance = problem.covariance;
  const Index wanted =
      kCandidatesPerVariable<Penalty> + theta.count(i) / (Penalty::kConvex ? 1 : 2);
  Findings findings;
  findings.partners.reserve(std::min(wanted, length(hits)));
  for (Index k = 0; k < std::min(wanted, length(hits)); ++k) {
    const int j = hits[k].partner;
    if (j == i || (!Penalty::kConvex && hits[k].score < 1)) continue;
    theta.prefetch(j, i);
    theta.prefetch(i, j);
  }
  Pacer pacer(monitor);
  Index examined = 0;
  for (const Hit& hit : hits) {
    const int j = hit.partner;
    if (theta.contains(j, i) || problem.state(Pair::of(i, j)) != PairState::free) continue;
    const bool has_enough = examined++ >= wanted;
    if (has_enough && (hit.score < 1 || (!Penalty::kConvex && findings.violators > 0))) break;
    if (findings.violators > 8 * wanted) {
      findings.conjugates = kInfinity;
      break;
    }
    // Such a half makes no violator, and an exact look costs more than a needless candidate.
    if (!Penalty::kConvex && hit.score < 1) {
      findings.partners.push_back(j);
      continue;
    }
    pacer.advance((theta.count(i) + theta.count(j)) * covariance.entry_work());
    const double own = theta.gradient_down(j, i);
    const double other = theta.gradient(i, j);
    const PairTest<Penalty> test(problem, theta, i, j, own + other);
    if constexpr (Penalty::kConvex) {
      // Both variables may see the pair. The larger half surely passed, so it alone counts.
      const double seen = std::abs(own);
      const double unseen = std::abs(other);
      if (seen > unseen || (seen == unseen && i < j)) findings.conjugates += test.conjugate();
    }
    if (test.violates() ? findings.violators++ < wanted : !has_enough && test.comes_near()) {
      findings.partners.push_back(j);
    }
  }
  return findings;
}

ScanReport merge(const std::vector<Findings>& findings) {
  ScanReport report;
  for (int i = 0; i < count_of(findings); ++i) {
    for (const int j : findings[i].partners) report.candidates.push_back(Pair::of(i, j));
    report.found_violator = report.found_violator || findings[i].violators > 0;
    report.conjugates += findings[i].conjugates;
  }
  sort_and_deduplicate(report.candidates, count_of(findings));
  return report;
}

}  // namespace

template <class Penalty>
ScanReport scan_violations(const Problem& problem, const Estimate& point, const Context& context,
                           Tally& tally, ScanMemory* memory) {
  const Columns theta(point, problem.covariance);
  context.monitor.count_work(problem.size() * (problem.size() + 2 * length(point.entries)) / 2);
  if (is_small(problem.covariance)) {
    context.monitor.check();
    ++tally.scans;
    return examine_all<Penalty>(problem, theta);
  }
  std::vector<Findings> findings(problem.size());
  filter_pairs(theta, request_for<Penalty>(problem, kCandidatesPerVariable<Penalty>), context,
               memory, [&](int i, const std::vector<Hit>& hits) {
                 findings[i] = examine<Penalty>(problem, theta, i, hits, context.monitor);
               });
  ++tally.scans;
  return merge(findings);
}

template ScanReport scan_violations<L0L2>(const Problem&, const Estimate&, const Context&, Tally&,
                                          ScanMemory*);
template ScanReport scan_violations<Perspective>(const Problem&, const Estimate&, const Context&,
                                                 Tally&, ScanMemory*);

std::vector<Pair> screen_by_correlation(Problem problem, const Context& context, Tally& tally,
                                        ScanMemory* memory) {
  problem.l0 = std::min(problem.l0, kMostScreeningL0 / problem.rules.usual_weight());
  if (is_small(problem.covariance))
    return scan_violations<L0L2>(problem, problem.empty_graph(), context, tally).candidates;
  // At the empty graph, a pair's score is its squared correlation over a level.
  const Columns theta(problem.empty_graph(), problem.covariance);
  FilterRequest request = request_for<L0L2>(problem, kScreenedPerVariable);
  request.keeps_all_passing = false;
  std::vector<Findings> findings(problem.size());
  filter_pairs(theta, request, context, memory, [&](int i, const std::vector<Hit>& hits) {
    for (const Hit& hit : hits) {
      if (hit.partner != i && problem.state(Pair::of(i, hit.partner)) == PairState::free) {
        findings[i].partners.push_back(hit.partner);
      }
    }
  });
  ++tally.scans;
  return merge(findings).candidates;
}

}  // namespace graphl0::detail
