#include "descent/scan.hpp"

#include <algorithm>
#include <cmath>

#include "descent/filter.hpp"

namespace graphl0::detail {
namespace {

constexpr int kCandidatesPerVariable = 8;
constexpr int kScreenedPerVariable = 12;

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
  const Index wanted = kCandidatesPerVariable + theta.count(i) / (Penalty::kConvex ? 1 : 2);
  Findings findings;
  Pacer pacer(monitor);
  Index examined = 0;
  for (const Hit& hit : hits) {
    const int j = hit.partner;
    const Pair pair = Pair::of(i, j);
    if (theta.contains(j, i) || problem.state(pair) != PairState::free) continue;
    const bool has_enough = examined++ >= wanted;
    if (has_enough && (hit.score < 1 || (!Penalty::kConvex && findings.violators > 0))) break;
    if (findings.violators > 8 * wanted) {
      findings.conjugates = kInfinity;
      break;
    }
    pacer.advance((theta.count(i) + theta.count(j)) * covariance.entry_work());
    const double own = theta.gradient_down(j, i);
    const double other = theta.gradient(i, j);
    const double gradient = own + other;
    const double curvature =
        covariance.variance[j] / theta.diagonal(i) + covariance.variance[i] / theta.diagonal(j);
    Penalty penalty{problem.price(pair)};
    const double x = penalty.prox(curvature, gradient);
    const bool violates = (curvature * x + gradient) * x + penalty.value(x) < -kLeastGain;
    if constexpr (Penalty::kConvex) {
      // Both variables may see the pair. The larger half surely passed, so it alone counts.
      const double seen = std::abs(hits_own_column(covariance) ? own : other);
      const double unseen = std::abs(hits_own_column(covariance) ? other : own);
      if (seen > unseen || (seen == unseen && i < j)) {
        findings.conjugates += penalty.conjugate(std::abs(gradient) +
                                                 covariance.deviation[j] * theta.gradient_error(i) +
                                                 covariance.deviation[i] * theta.gradient_error(j));
      }
    }
    penalty.cost *= kCandidateShare<Penalty>;
    if (violates ? findings.violators++ < wanted
                 : !has_enough && penalty.prox(curvature, gradient) != 0) {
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
  sort_and_deduplicate(report.candidates);
  return report;
}

}  // namespace

template <class Penalty>
ScanReport scan_violations(const Problem& problem, const Estimate& point, const Context& context,
                           Tally& tally) {
  const Columns theta(point, problem.covariance);
  std::vector<Findings> findings(problem.size());
  filter_pairs(problem.covariance, theta, request_for<Penalty>(problem, kCandidatesPerVariable),
               context, [&](int i, const std::vector<Hit>& hits) {
                 findings[i] = examine<Penalty>(problem, theta, i, hits, context.monitor);
               });
  ++tally.scans;
  return merge(findings);
}

template ScanReport scan_violations<L0L2>(const Problem&, const Estimate&, const Context&, Tally&);
template ScanReport scan_violations<Perspective>(const Problem&, const Estimate&, const Context&,
                                                 Tally&);

std::vector<Pair> screen_by_correlation(const Problem& problem, const Context& context,
                                        Tally& tally) {
  // At the empty graph, a pair's score is its squared correlation over a level.
  const Columns theta(problem.empty_graph(), problem.covariance);
  FilterRequest request = request_for<L0L2>(problem, kScreenedPerVariable);
  request.keeps_all_passing = false;
  std::vector<Findings> findings(problem.size());
  filter_pairs(
      problem.covariance, theta, request, context, [&](int i, const std::vector<Hit>& hits) {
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
