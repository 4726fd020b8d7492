#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bounds/column/round.hpp"

namespace graphl0::detail {

/// Sends the visits of a round to servers, as batches. A subclass carries the bytes.
class Dispatcher : public RemoteExecutor {
 public:
  /// A round of less than `least_work` is not worth the journey.
  explicit Dispatcher(double least_work) : least_work_(least_work) {}

  [[nodiscard]] int wanted_jobs(int useful) const final;
  void run(const Round& round, std::vector<ColumnJob>& jobs, double work, Monitor& monitor) final;

 private:
  /// How many batches the servers can work on at once, as last known.
  [[nodiscard]] virtual int capacity() const = 0;

  /// The terms for the batches that follow.
  virtual void share(const std::string& terms, Monitor& monitor) = 0;

  /// Returns each batch's answer, or an empty string where there is none.
  virtual std::vector<std::string> exchange(const std::vector<std::string>& batches,
                                            Monitor& monitor) = 0;

  double least_work_;
  std::string shared_terms_;
  std::uint64_t terms_digest_ = 0;
  Index visits_sent_ = 0;
};

}  // namespace graphl0::detail
