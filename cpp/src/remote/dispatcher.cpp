#include "remote/dispatcher.hpp"

#include <algorithm>
#include <utility>

#include "remote/messages.hpp"
#include "runtime/wire.hpp"

namespace graphl0::detail {
namespace {

// A round ends with its slowest job, and each job costs a few milliseconds in transit.
constexpr Index kLeastVisitsPerThread = 32;
constexpr Index kMostVisitsPerThread = 128;
constexpr int kJobsPerThread = 3;

Terms terms_of(const Round& round) {
  const Columns& anchor = round.multipliers.anchor();
  Terms terms{round.problem.big_m, round.problem.fixings, {}, round.multipliers.shifts()};
  for (int i = 0; i < round.problem.size(); ++i) {
    terms.anchor.diagonal.push_back(anchor.diagonal(i));
    for (Index k = 1; k < anchor.count(i); ++k) {
      const int j = anchor.rows(i)[k];
      if (j > i) terms.anchor.entries.push_back({{i, j}, anchor.values(i)[k]});
    }
  }
  return terms;
}

}  // namespace

int Dispatcher::appetite(int useful) const {
  // Long rounds waste the least. But a stop loses one, so it stays short beside the run so far.
  const Index affordable = std::min<Index>(visits_sent_ / 8, useful);
  return static_cast<int>(std::clamp(affordable, kLeastVisitsPerThread * capacity(),
                                     kMostVisitsPerThread * capacity()));
}

void Dispatcher::run(const Round& round, std::vector<Errand>& errands, double work,
                     Monitor& monitor) {
  if (work < least_work_) return;
  visits_sent_ += length(errands);
  std::string terms = pack(terms_of(round));
  if (terms != shared_terms_) {
    share(terms, monitor);
    terms_digest_ = digest_of(terms);
    shared_terms_ = std::move(terms);
  }
  // Dealt out in turn, since the errands come in order of priority and so of size.
  const int count = std::min(count_of(errands), kJobsPerThread * std::max(capacity(), 1));
  std::vector<std::string> jobs;
  for (int first = 0; first < count; ++first) {
    Job job{terms_digest_, round.extractor != nullptr, round.allowance, {}};
    for (int k = first; k < count_of(errands); k += count) job.errands.push_back(errands[k]);
    jobs.push_back(pack(job));
  }
  const std::vector<std::string> answers = exchange(jobs, monitor);
  for (int first = 0; first < count; ++first) {
    if (answers.at(first).empty()) continue;
    Job job = unpack<Job>(answers[first]);
    for (int k = first; k < count_of(errands); k += count) {
      Errand& done = job.errands.at(k / count);
      if (job.terms_digest != terms_digest_ || done.tree.column() != errands[k].tree.column())
        throw std::runtime_error("graphl0: a worker answered another job than the one it was sent");
      errands[k] = std::move(done);
    }
  }
}

}  // namespace graphl0::detail
