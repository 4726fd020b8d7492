#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "select/fold.hpp"
#include "select/single_fit.hpp"

namespace graphl0::detail {

/// Paths only rank penalties, for which values need not be polished.
inline constexpr FitConfig kRankingConfig{1e-5, FitConfig().max_iter, true, {}, {}, {}};

/// What to do on every fold: follow a path, or fit and refit one graph by a rule.
struct FoldRequest {
  std::vector<double> l0s;  ///< Falling.
  double l2 = 0;
  bool continues = false;    ///< From each fold's last point, and not from the empty graph.
  bool rescales_l0 = false;  ///< Noise gains more in fewer rows, so l0 rises in proportion.
  std::optional<PenaltyRule> rule;
  bool refits = true;

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.l0s, self.l2, self.continues, self.rescales_l0, self.rule, self.refits);
  }
};

/// One graph on one fold. It has a score if the fold holds rows out, and otherwise its edges.
struct FoldPoint {
  std::int64_t n_edges = 0;
  double score = 0;
  std::vector<Entry> edges;

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.n_edges, self.score, self.edges);
  }
};

struct FoldJob {
  Fold rows;
  bool has_variables = true;      ///< False once it is known that no column varies.
  std::vector<FoldPoint> points;  ///< Of the last request, as far as it got.
  Estimate last_point;
  std::vector<Pair> screened;  ///< Where the path began.

  template <class Wire, class Self>
  static void members(Wire& wire, Self& self) {
    wire(self.rows.train, self.rows.test, self.has_variables, self.points, self.last_point.diagonal,
         self.last_point.entries, self.screened);
  }
};

class RemoteFolds {
 public:
  RemoteFolds() = default;
  RemoteFolds(const RemoteFolds&) = delete;
  RemoteFolds& operator=(const RemoteFolds&) = delete;
  virtual ~RemoteFolds() = default;

  /// Has FoldLoop::serve(source, job) run in other processes, and returns the answers in order. It
  /// may return only the first few if it stops the monitor.
  virtual std::vector<std::string> run(const std::string& source,
                                       const std::vector<std::string>& jobs, Monitor& monitor) = 0;
};

/// Carries out requests on every fold. The results do not depend on where or on how many threads.
class FoldLoop {
 public:
  FoldLoop(FoldSource source, const std::vector<Fold>& folds, RemoteFolds* remote,
           const Context& context);
  FoldLoop(const FoldLoop&) = delete;
  FoldLoop& operator=(const FoldLoop&) = delete;
  ~FoldLoop() = default;

  /// A stop leaves the finished points in the jobs, and its reason in the monitor.
  void run(const FoldRequest& request);

  [[nodiscard]] const std::vector<FoldJob>& jobs() const { return jobs_; }

  static std::string serve(std::string_view source, std::string_view job, const Context& context);

 private:
  void run_here(const FoldRequest& request);
  void run_elsewhere(const FoldRequest& request);
  void follow_paths(int first, int count, const FoldRequest& request, const Context& share);
  void fit_resample(FoldJob& job, const FoldRequest& request, const Context& share) const;

  FoldSource source_;
  RemoteFolds* remote_;
  Context context_;
  std::vector<FoldJob> jobs_;
  std::vector<std::optional<PreparedFold>> prepared_;
  int at_once_;
  bool keeps_folds_;
};

}  // namespace graphl0::detail
