#include "remote/dispatcher.hpp"

#include <algorithm>
#include <utility>

#include "remote/messages.hpp"
#include "runtime/wire.hpp"

namespace graphl0::detail {
namespace {

// A round ends with its slowest batch, and each batch costs a few milliseconds in transit.
constexpr Index kLeastVisitsPerThread = 32;
constexpr Index kMostVisitsPerThread = 128;

/// The jobs of each batch. Batches come in waves, one for each thread, and shrink from wave to wave
/// so that the threads end together. Low priorities are mostly long visits, so those go first.
std::vector<std::vector<int>> split_into_batches(int jobs, int threads) {
  std::vector<std::vector<int>> members;
  int left = jobs;
  for (const int sixteenths_left : {10, 6, 3, 1, 0}) {
    const int size = left - jobs * sixteenths_left / 16;
    const Index first = length(members);
    members.resize(first + std::min(size, threads));
    for (int k = 0; k < size; ++k) members[first + k % threads].push_back(--left);
  }
  return members;
}

Terms terms_of(const Round& round) {
  const Columns& reference = round.multipliers.reference();
  Terms terms{round.problem.big_m, round.problem.fixings, {}, round.multipliers.shifts()};
  for (int i = 0; i < round.problem.size(); ++i) {
    terms.reference.diagonal.push_back(reference.diagonal(i));
    for (Index k = 1; k < reference.count(i); ++k) {
      const int j = reference.rows(i)[k];
      if (j > i) terms.reference.entries.push_back({{i, j}, reference.values(i)[k]});
    }
  }
  return terms;
}

}  // namespace

int Dispatcher::wanted_jobs(int useful) const {
  // Long rounds waste the least. But a stop loses one, so it stays short beside the run so far.
  const Index affordable = std::min<Index>(visits_sent_ / 8, useful);
  return static_cast<int>(std::clamp(affordable, kLeastVisitsPerThread * capacity(),
                                     kMostVisitsPerThread * capacity()));
}

void Dispatcher::run(const Round& round, std::vector<ColumnJob>& jobs, double work,
                     Monitor& monitor) {
  if (work < least_work_) return;
  visits_sent_ += length(jobs);
  std::string terms = pack(terms_of(round));
  if (terms != shared_terms_) {
    share(terms, monitor);
    terms_digest_ = digest_of(terms);
    shared_terms_ = std::move(terms);
  }
  const auto members = split_into_batches(count_of(jobs), std::max(capacity(), 1));
  std::vector<std::string> batches;
  for (const std::vector<int>& numbers : members) {
    Batch batch{terms_digest_, round.extractor != nullptr, round.budget, {}};
    for (const int k : numbers) batch.jobs.push_back(jobs[k]);
    batches.push_back(pack(batch));
  }
  const std::vector<std::string> answers = exchange(batches, monitor);
  for (Index number = 0; number < length(members); ++number) {
    if (answers.at(number).empty()) continue;
    Batch batch = unpack<Batch>(answers[number]);
    for (Index place = 0; place < length(members[number]); ++place) {
      ColumnJob& sent = jobs[members[number][place]];
      ColumnJob& done = batch.jobs.at(place);
      if (batch.terms_digest != terms_digest_ || done.tree.column() != sent.tree.column())
        throw std::runtime_error(
            "graphl0: a worker answered another batch than the one it was sent");
      sent = std::move(done);
    }
  }
}

}  // namespace graphl0::detail
