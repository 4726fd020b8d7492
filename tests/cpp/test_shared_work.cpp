// Sharing a fit among threads, or its tiles among processes, changes no bit.
#include <doctest/doctest.h>

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "api/entry_points.hpp"
#include "descent/tile_scan.hpp"
#include "runtime/wire.hpp"
#include "support/random.hpp"

namespace graphl0::detail {
namespace {

/// Answers in a random order, and loses some jobs.
class UnreliableCluster final : public Transport {
 public:
  explicit UnreliableCluster(Random& random) : random_(random), capacity_(random.integer(0, 3)) {}

  [[nodiscard]] double least_work() const override { return 0; }
  [[nodiscard]] int capacity() const override { return capacity_; }
  Shared share(std::string_view bytes, Monitor& /*monitor*/) override {
    return std::make_shared<VariableBlock>(unpack<VariableBlock>(bytes));
  }
  std::unique_ptr<Exchange> open(Service /*service*/, const std::vector<Shared>& shared,
                                 Monitor& /*monitor*/) override {
    return std::make_unique<Jobs>(*this, std::static_pointer_cast<VariableBlock>(shared.at(0)));
  }

  [[nodiscard]] int served() const { return served_; }

 private:
  class Jobs final : public Exchange {
   public:
    Jobs(UnreliableCluster& cluster, std::shared_ptr<VariableBlock> variables)
        : cluster_(cluster), variables_(std::move(variables)) {}

    void send(const std::vector<std::string>& jobs) override {
      for (const std::string& job : jobs) open_.push_back({sent_++, job});
    }
    std::vector<Answer> receive() override {
      std::swap(open_.at(cluster_.random_.integer(0, count_of(open_) - 1)), open_.back());
      const Answer job = open_.back();
      open_.pop_back();
      if (cluster_.random_.chance(0.3)) return {{job.job, {}}};
      ++cluster_.served_;
      return {{job.job, serve_tiles(*variables_, job.bytes, cluster_.worker_.context())}};
    }

   private:
    UnreliableCluster& cluster_;
    std::shared_ptr<VariableBlock> variables_;
    std::vector<Answer> open_;
    int sent_ = 0;
  };

  Random& random_;
  int capacity_;
  int served_ = 0;
  Blas blas_;
  Runtime worker_{{}, {}, blas_};
};

Data chains(int p, int n) {
  Random random(0);
  Eigen::MatrixXd samples(n, p);
  for (int j = 0; j < p; ++j) {
    for (int k = 0; k < n; ++k)
      samples(k, j) = random.normal() + (j % 5 > 0 ? samples(k, j - 1) : 0);
  }
  return Data::from_samples(samples);
}

TEST_CASE("the blocks, the order of the answers and lost jobs change nothing") {
  constexpr int kVariables = 1000;
  constexpr int kSamples = 40;
  Random random(1);
  const Data data = chains(kVariables, kSamples);
  const Penalty penalty(1.0, 0.05);
  FitConfig config;
  config.local_search = false;
  Switches switches;
  switches.forces_sample_state = true;
  const Result here = fit(data, penalty, config, nullptr, {}, switches);
  REQUIRE(here.n_edges() > kVariables / 4);
  for (const int block_bytes : {kSamples * 300, 1 << 26}) {
    UnreliableCluster cluster(random);
    config.attachments.transport = &cluster;
    switches.variable_block_bytes = block_bytes;
    const Result there = fit(data, penalty, config, nullptr, {}, switches);
    CHECK(cluster.served() > 0);
    CHECK(there.objective == here.objective);
    CHECK((there.precision - here.precision).norm() == 0);
  }
}

TEST_CASE(
    "a sweep in rounds reaches the same minimum, with the same bits on any number of threads") {
  constexpr int kVariables = 300;
  const Data data = chains(kVariables, 200);
  Penalty penalty(100, 0.05);
  for (int j = 3; j < kVariables; ++j)
    penalty.prior.forced.insert(penalty.prior.forced.end(), {{j - 1, j}, {j / 3 - 1, j}});
  FitConfig config;
  config.tol = 1e-14;
  for (const bool has_gram : {false, true}) {
    Switches switches;
    switches.forces_sample_state = !has_gram;
    const Result plain = fit(data, penalty, config, nullptr, {}, switches);
    switches.least_size_for_rounds = 1;
    config.threads = 1;
    const Result alone = fit(data, penalty, config, nullptr, {}, switches);
    config.threads = 4;
    const Result shared = fit(data, penalty, config, nullptr, {}, switches);
    CHECK((alone.precision - plain.precision).norm() < 1e-4);
    CHECK((alone.precision - shared.precision).norm() == 0);
  }
}

}  // namespace
}  // namespace graphl0::detail
