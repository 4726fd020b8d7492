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

/// The errands of each job. Jobs come in waves, one for each thread, and shrink from wave to wave
/// so that the threads end together. Low priorities are mostly long visits, so those go first.
std::vector<std::vector<int>> deal(int errands, int threads) {
  std::vector<std::vector<int>> hands;
  int left = errands;
  for (const int sixteenths_left : {10, 6, 3, 1, 0}) {
    const int size = left - errands * sixteenths_left / 16;
    const Index first = length(hands);
    hands.resize(first + std::min(size, threads));
    for (int k = 0; k < size; ++k) hands[first + k % threads].push_back(--left);
  }
  return hands;
}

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
  const auto hands = deal(count_of(errands), std::max(capacity(), 1));
  std::vector<std::string> jobs;
  for (const std::vector<int>& hand : hands) {
    Job job{terms_digest_, round.extractor != nullptr, round.allowance, {}};
    for (const int k : hand) job.errands.push_back(errands[k]);
    jobs.push_back(pack(job));
  }
  const std::vector<std::string> answers = exchange(jobs, monitor);
  for (Index number = 0; number < length(hands); ++number) {
    if (answers.at(number).empty()) continue;
    Job job = unpack<Job>(answers[number]);
    for (Index place = 0; place < length(hands[number]); ++place) {
      Errand& sent = errands[hands[number][place]];
      Errand& done = job.errands.at(place);
      if (job.terms_digest != terms_digest_ || done.tree.column() != sent.tree.column())
        throw std::runtime_error("graphl0: a worker answered another job than the one it was sent");
      sent = std::move(done);
    }
  }
}

}  // namespace graphl0::detail
