#pragma once

#include <cstdint>
#include <optional>

#include "data/data_store.hpp"
#include "graphl0/config.hpp"
#include "graphl0/penalty.hpp"
#include "graphl0/result.hpp"
#include "heuristic/incumbent.hpp"
#include "model/pair_rules.hpp"
#include "runtime/context.hpp"
#include "runtime/switches.hpp"

namespace graphl0::detail {

/// The limits that both kinds of config have.
struct Resources {
  template <class Config>
  explicit Resources(const Config& config)
      : time_limit(config.time_limit), threads(config.threads), memory_limit(config.memory_limit) {}

  std::optional<double> time_limit;
  std::optional<int> threads;
  std::optional<std::int64_t> memory_limit;
};

/// One call of fit, fit_path or solve: its clock, threads and memory, its view of the data, and the
/// change of units on the way in and out.
class Call {
 public:
  /// Refuses a bad prior, or a job that cannot fit in memory.
  Call(const Data& data, const Prior& prior, const Resources& resources, const Callback& callback,
       const Switches& switches);

  [[nodiscard]] const DataStore& data() const { return data_; }
  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] Monitor& monitor() { return monitor_; }

  /// With an automatic limit, the problem has none yet. It is complete once prepare() has run.
  [[nodiscard]] Problem problem(double l0, double l2, const BigM& big_m) const;

  /// Computes S, in the Gram state, and refuses a `problem` that has no minimum.
  void prepare(const Problem& problem);

  /// Runs `work` to its end or to a stop, and returns the reason for the stop if there was one.
  template <class Work>
  std::optional<Status> run(const Work& work) {
    try {
      monitor_.check();
      work();
    } catch (const Stopped&) {
      monitor_.rethrow_callback_error();
      return monitor_.stop_reason();
    }
    return std::nullopt;
  }

  /// Checks a warm start, and puts it on the solver's scale.
  [[nodiscard]] Estimate estimate_from(const SparseMatrix& precision) const;

  /// Everything but the status, the bound and the history.
  [[nodiscard]] Result result_from(const Problem& problem, const Incumbent& incumbent,
                                   const Tally& tally) const;

 private:
  void plan_memory(std::optional<std::int64_t> limit, bool forces_sample_state);
  void require_full_rank() const;

  const DataStore& data_;
  Monitor monitor_;
  PairRules rules_;
  ThreadPool pool_;
  Context context_;
  CovarianceLease lease_;
  const Covariance& covariance_ = lease_.covariance;
  bool is_gram_state_ = true;
};

/// Twice the largest entry, or the size of an entry that would stand for a correlation of 0.6.
double automatic_big_m(const Problem& problem, const Estimate& estimate);

bool touches_big_m(const Problem& problem, const Estimate& estimate);

}  // namespace graphl0::detail
