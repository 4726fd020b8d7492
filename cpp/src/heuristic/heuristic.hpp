#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "descent/filter.hpp"
#include "graphl0/config.hpp"
#include "heuristic/incumbent.hpp"
#include "heuristic/substitutes.hpp"
#include "runtime/context.hpp"

namespace graphl0::detail {

struct HeuristicOptions {
  double tol = 0;
  std::int64_t max_sweeps = 0;
  bool local_search = true;

  static HeuristicOptions of(const FitConfig& config) {
    return {config.tol, config.max_iter, config.local_search};
  }
};

/// Finds good solutions of one problem, and offers each to the incumbent as it goes.
///
/// Starting points may hold candidates as zeros, and need not be feasible.
class Heuristic {
 public:
  Heuristic(const Problem& problem, const HeuristicOptions& options, const Context& context,
            Tally& tally, Incumbent& incumbent);

  /// The whole of fit: from the warm start if there is one, and else from the empty graph.
  /// It goes on to dearer moves where local search gained much.
  void run(const std::optional<Estimate>& warm_start);

  /// Lets later searches move edges between the strongly correlated among the `screened` pairs.
  /// run() and from_empty_graph() do this themselves.
  void find_substitutes(const std::vector<Pair>& screened);

  /// Lowers l0 step by step from the empty graph, over the `screened` pairs. The point that it
  /// returns has its candidates.
  Estimate rough_start(const std::vector<Pair>& screened);

  /// That, and then polishes.
  void from_empty_graph(const std::vector<Pair>& screened);

  /// Raises l0 step by step from a point that has too many edges, and then polishes.
  void from_dense_point(Estimate start);

  /// Algorithm 2 of the paper, with local search: ends where a full scan finds no violator.
  void polish(Estimate start, bool has_candidates);

  /// Lowers l0 and raises it again, from the last result, and polishes if that gained anything.
  void anneal();

  /// False if the sweeps ran out.
  [[nodiscard]] bool converged() const { return converged_; }

  /// The last result, with the candidates of its final scan.
  [[nodiscard]] const Estimate& last_point() const { return point_; }

 private:
  [[nodiscard]] bool has_room_for(Index pairs) const;

  /// with_descent(), over the pairs of `start` and those that substitutes suggest.
  template <class Use>
  auto descend_from(Estimate start, const Use& use);
  template <class Descent>
  void follow(Descent& descent, const std::vector<double>& shares_of_l0);

  /// Descends, and searches either `everywhere` or around the edges that this descent changed.
  template <class Descent>
  void search_locally(Descent& descent, bool everywhere);
  template <class Descent>
  void record(Descent& descent);

  /// Follows the shares from `start`, and gives that point the candidates of a scan.
  Estimate rough_point(Estimate start, const std::vector<double>& shares_of_l0);

  /// Replaces the point's candidates by a scan's. Returns whether any of them would enter.
  bool renew_candidates(Estimate& point);

  /// Perturbs `start`, searches locally, and polishes the result if it beats the incumbent.
  template <class Perturb>
  void attempt(Estimate start, const Perturb& perturb);

  /// Whether the problem has shown so many poor local optima that the next two are worth trying.
  [[nodiscard]] bool is_rugged() const;

  /// As anneal(), from a lower l0 and with the candidates of a scan there.
  void thin_out_denser_graph();

  /// Local search that keeps some losses, fewer with each pass.
  void simulate_annealing();

  /// With l0 = 0 the problem is convex, and descent is enough.
  [[nodiscard]] bool searches() const { return options_.local_search && problem_.l0 > 0; }
  [[nodiscard]] std::int64_t sweeps_left() const { return last_sweep_ - tally_.sweeps; }

  const Problem& problem_;
  HeuristicOptions options_;
  Context context_;
  Tally& tally_;
  Incumbent& incumbent_;
  std::int64_t last_sweep_;
  Substitutes substitutes_;
  ScanMemory memory_;
  double local_gain_ = 0;  // Of all local searches so far.
  Estimate point_;
  double last_objective_ = kInfinity;
  bool converged_ = true;
};

/// Offers a warm start as it stands, for a run that stopped before descent had improved on it. This
/// cannot be interrupted, so it leaves out a start that is too dense to score at once.
void fall_back_on(Estimate start, const Problem& problem, Incumbent& incumbent);

/// The best point over the pairs of `support`, from which descent then drops what does not pay.
/// It makes no scan, so it is cheap enough for every node of a tree.
Solution solve_on_support(const Problem& problem, Estimate support, const Context& context,
                          Tally& tally);

}  // namespace graphl0::detail
