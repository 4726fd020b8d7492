#include "api/call.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "api/accuracy.hpp"
#include "api/prior.hpp"
#include "data/dense.hpp"
#include "model/active_set.hpp"
#include "model/columns.hpp"

namespace graphl0::detail {
namespace {

/// Room to work on this many pairs for each variable is the least that a run needs.
constexpr double kLeastPairsPerVariable = 16;

}  // namespace

Call::Call(const Data& data, const Prior& prior, const Resources& resources,
           const Callback& callback, const Switches& switches)
    : data_(DataStore::of(data)),
      own_runtime_(std::make_unique<Runtime>(resources, callback, data_.blas(), switches)),
      rules_(rules_from(prior, data_)),
      context_(own_runtime_->context()),
      lease_(data_.sample_state(context_.kernels)) {
  plan_memory(resources.limits_memory());
}

Call::Call(const Data& data, const Prior& prior, const Context& outer)
    : data_(DataStore::of(data)),
      rules_(rules_from(prior, data_)),
      context_(outer),
      lease_(data_.sample_state(context_.kernels)) {
  plan_memory(true);
}

void Call::plan_memory(bool is_limited) {
  const double total = context_.spare_bytes + data_.mapped_bytes();
  const double p = data_.size();
  const double work = ActiveSet::kBytesPerPair * (p * std::min(kLeastPairsPerVariable, p / 2) +
                                                  static_cast<double>(rules_.forced().size()));
  const double with_gram = data_.sample_bytes() + 8 * p * p;
  const double with_samples = 1.5 * data_.sample_bytes();  // A scan may add a float32 copy.
  const bool gram_fits = with_gram + work <= total && 8 * p * p <= (is_limited ? 0.8 : 0.5) * total;
  is_gram_state_ = !data_.is_from_samples() || (!context_.switches.forces_sample_state &&
                                                (gram_fits || with_gram <= with_samples));
  const double held = is_gram_state_ ? with_gram : with_samples;
  if (held + work > total) {
    reject("this problem needs at least ", format_bytes(held + work), " of memory, but ",
           is_limited ? "memory_limit is " : "the machine can spare ", format_bytes(total),
           is_limited ? "; raise memory_limit" : "; use fewer variables",
           data_.is_from_samples() ? "" : ", or pass the samples, which need no p x p array");
  }
  // So small a share never takes the room of an extractor's three arrays, which a bound may need.
  keeps_coarse_ = is_gram_state_ && p > kLanes && 2 * p * p <= (total - held - work) / 16;
  context_.spare_bytes = total - held - (keeps_coarse_ ? 2 * p * p : 0);
  context_.cache_bytes = context_.switches.caches_blocks ? context_.spare_bytes / 2 : 0;
}

Problem Call::problem(double l0, double l2, const BigM& big_m) const {
  const double limit = big_m.is_automatic ? kInfinity : big_m.value.value_or(kInfinity);
  return {covariance_, rules_, l0, l2, limit, {}};
}

void Call::prepare(const Problem& problem) {
  if (is_gram_state_) lease_ = data_.gram_state(context_);
  require_minimum(problem);
  if (keeps_coarse_) lease_.covariance.coarse = &coarse_.emplace(covariance_, context_);
}

void Call::require_minimum(const Problem& problem) const {
  if (problem.l2 > 0 || problem.big_m < kInfinity) return;
  constexpr const char* kEffect = ", so with l2 = 0 the objective is unbounded";
  const int p = data_.size();
  if (data_.is_from_samples() && p > data_.largest_rank()) {
    reject<RidgeNeeded>(p, " variables in ", data_.n_samples(), " samples are collinear", kEffect);
  }
  const double bytes = 8.0 * p * p;
  if (bytes > context_.spare_bytes) {
    reject<RidgeNeeded>("with l2 = 0 the data must be checked for collinearity, which needs ",
                        format_bytes(bytes), " more memory than memory_limit leaves");
  }
  const int rank = CorrelationFactor(covariance_, -(1e-12 + 64 * kEpsilon * p), context_).rank();
  if (rank < p)
    reject<RidgeNeeded>(data_.label(rank), " is collinear with the columns before it", kEffect);
}

Estimate Call::estimate_from(const SparseMatrix& precision) const {
  constexpr double kWildest = 1e30;  // Times the size that the variances suggest.
  const int p = data_.size();
  if (precision.rows() != p || precision.cols() != p) {
    reject("warm_start must be ", p, " x ", p, ", but is ", precision.rows(), " x ",
           precision.cols());
  }
  const std::vector<double>& scale = data_.scale();
  Estimate estimate{std::vector<double>(p), {}};
  for (int j = 0; j < p; ++j) {
    const double diagonal = precision.coeff(j, j) * square(scale[j]);
    const double size = diagonal * covariance_.variance[j];
    if (!(size > 1 / kWildest && size < kWildest)) {
      reject("warm_start needs a positive, finite diagonal in the data's units, but has ",
             precision.coeff(j, j), " for ", data_.label(j));
    }
    estimate.diagonal[j] = diagonal;
  }
  for (int j = 0; j < p; ++j) {
    for (SparseMatrix::InnerIterator entry(precision, j); entry; ++entry) {
      const int i = static_cast<int>(entry.row());
      const double value = entry.value() * scale[i] * scale[j];
      if (!(std::abs(value) * covariance_.deviation[i] * covariance_.deviation[j] < kWildest)) {
        reject("warm_start needs finite entries in the data's units, but has ", entry.value(),
               " for ", data_.label(i), " and ", data_.label(j));
      }
      const double mirror = precision.coeff(j, i) * scale[i] * scale[j];
      if (std::abs(value - mirror) >
          1e-6 * std::sqrt(estimate.diagonal[i] * estimate.diagonal[j])) {
        reject("warm_start must be symmetric, but is not for ", data_.label(i), " and ",
               data_.label(j));
      }
      if (i > j && value != 0) estimate.entries.push_back({{j, i}, value});
    }
  }
  return estimate;
}

Result Call::result_from(const Problem& problem, const Incumbent& incumbent,
                         const Tally& tally) const {
  const int p = data_.size();
  const std::vector<double>& scale = data_.scale();
  const Columns columns(incumbent.estimate(), covariance_);
  require_accurate_objective(columns, data_);
  Result result;
  result.precision.resize(p, p);
  result.precision.reserve(columns.nonzeros());
  for (int j = 0; j < p; ++j) {
    result.precision.startVec(j);
    const auto append = [&](Index k) {
      const int i = columns.rows(j)[k];
      result.precision.insertBack(i, j) = columns.values(j)[k] / (scale[i] * scale[j]);
    };
    Index k = 1;
    for (; k < columns.count(j) && columns.rows(j)[k] < j; ++k) append(k);
    append(0);
    for (; k < columns.count(j); ++k) append(k);
  }
  result.precision.finalize();
  result.l0 = problem.l0;
  result.least_weight = rules_.least_weight();
  result.l2 = problem.l2;
  if (problem.big_m < kInfinity) result.big_m = problem.big_m;
  result.touches_big_m = touches_big_m(problem, incumbent.estimate());
  result.objective = incumbent.objective();
  result.empty_objective = problem.empty_objective();
  result.stats.sweeps = tally.sweeps;
  result.stats.scans = tally.scans;
  result.stats.gram_state = is_gram_state_ || covariance_.gram != nullptr;
  monitor().add_times(result.stats);
  return result;
}

/// They then cost less than forming S, which would dwarf everything else. A user's memory_limit
/// says how much memory is fine.
bool prefers_samples(const Data& data, const Resources& resources) {
  constexpr double kLargeBytes = 256e6;
  constexpr double kLargeRatio = 12;
  const double p = data.n_variables();
  return !resources.memory_limit && 8 * p * p > kLargeBytes &&
         p > kLargeRatio * static_cast<double>(data.n_samples());
}

double automatic_big_m(const Problem& problem, const Estimate& estimate) {
  const double* variance = problem.covariance.variance;
  const double floor = 1 / *std::max_element(variance, variance + problem.size());
  return std::max(2 * estimate.largest_entry(), floor);
}

bool touches_big_m(const Problem& problem, const Estimate& estimate) {
  return estimate.largest_entry() >= problem.big_m * (1 - 1e-9);
}

}  // namespace graphl0::detail
