// The one loop over chains, which drives the samplers of one graph and of several.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "graphl0/posterior.hpp"
#include "posterior/edge_prior.hpp"
#include "posterior/visits.hpp"

namespace graphl0::detail {

inline constexpr int kChains = 4;

/// What one chain saw of one group's graph in one stage, on the solver's scale.
struct GroupRecord {
  std::vector<PairSums> pairs;   ///< For each candidate.
  std::vector<double> diagonal;  ///< Summed over the sweeps.
  std::vector<Estimate>
      draws;  ///< A few. The last is where the chain ended, if it was not stopped.
  std::vector<SampledNetwork> networks;
};

/// Where a sweep left a chain, over all groups.
struct SweepTrace {
  double edges = 0;
  double loss = 0;
};

struct ChainRecord {
  int sweeps = 0;
  std::vector<GroupRecord> groups;
  PriorSummary prior;  ///< Summed over the sweeps.
  std::vector<SweepTrace> trace{};
};

/// Some sweeps of every chain, over the same candidate pairs.
struct Stage {
  std::vector<Pair> candidates;  ///< Sorted.
  std::vector<ChainRecord> chains;
  double earlier_sweeps = 0;  ///< Of all the chains.

  /// Of all the chains. The means below need at least one.
  [[nodiscard]] double sweeps() const;
  [[nodiscard]] double sweeps_since_start() const { return (earlier_sweeps + sweeps()) / kChains; }
  /// Of the precision matrix, for variables that are `scale` times the solver's.
  [[nodiscard]] std::vector<double> mean_diagonal(int group,
                                                  const std::vector<double>& scale) const;
  [[nodiscard]] PriorSummary mean_prior() const;
};

/// One chain's part in a stage. After each sweep it must be told of every group, and then of the
/// end.
struct Turn {
  int chain;
  int sweeps;
  const std::vector<Pair>& candidates;
  ChainRecord& record;
  Context context;
  int sweeps_in_all;  ///< Of one chain, over all stages.
  std::atomic<std::int64_t>& sweeps_done;

  [[nodiscard]] bool is_over() const { return record.sweeps == sweeps; }

  template <class Residuals>
  void note(int group, const Descent<Residuals>& descent) {
    note(group, descent.active(), [&](int i) { return descent.residuals().explained(i); });
  }
  void note(int group, const ActiveSet& active, const std::function<double(int)>& explained);
  void end_sweep(const PriorSummary& prior, SweepTrace trace);
};

/// Holds the state of kChains chains.
class Sampler {
 public:
  Sampler() = default;
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  virtual ~Sampler() = default;

  [[nodiscard]] virtual int groups() const = 0;
  [[nodiscard]] virtual int variables() const = 0;

  /// Whether time and memory allow every pair at least rare visits.
  [[nodiscard]] virtual bool visits_all_pairs() const = 0;
  [[nodiscard]] virtual bool allows(Pair pair) const = 0;

  /// The forced pairs, and those that any chain has at present.
  [[nodiscard]] virtual std::vector<Pair> edges() const = 0;

  /// The pairs that a scan finds worth sampling, from where this chain stands.
  virtual std::vector<Pair> proposals(int chain) = 0;

  /// Sweeps until the turn is over. The chains' turns run side by side.
  virtual void advance(Turn& turn) = 0;

  /// Called after each stage of the burn-in.
  virtual void adapt(const Stage& stage) = 0;
};

/// Runs the chains in stages. Each begins with a scan, which replaces the improbable candidates.
/// Unless all pairs are visited, the others stay out, which makes the probabilities a little too
/// low. A stop leaves the latest stage that has made a sweep.
void run_chains(Sampler& sampler, int sweeps, const Context& context, Stage& latest);

}  // namespace graphl0::detail
