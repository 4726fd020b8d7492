#include "descent/filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

#include "runtime/buffer.hpp"

namespace graphl0::detail {
namespace {

constexpr int kTileColumns = 128;
constexpr double kSharedWork = 2e6;

/// The pass computes value(k, j) = (S theta_j)(k) / (deviation(k) mass(j)), which lies in [-1, 1].
/// That half passes if value^2 > a(k) a(j) + b(k) b(j), with one Side for k and one for j.
struct Side {
  std::vector<float> a;
  std::vector<float> b;
};

/// Rounds down, since a lower level only lets more pass.
float safe_factor(double value) { return static_cast<float>(std::min(value, 1e15) * (1 - 1e-5)); }

struct Levels {
  Levels(const Covariance& covariance, const Columns& theta, const FilterRequest& request) {
    const double unit = covariance.variance[0];
    for (int j = 0; j < covariance.p; ++j) {
      const double t = theta.diagonal(j);
      const double factor = t / square(2 * theta.mass(j));
      column.a.push_back(safe_factor(request.levels[j].per_curvature * factor));
      column.b.push_back(safe_factor(request.levels[j].constant * factor * (t / unit)));
      row.a.push_back(1);
      row.b.push_back(safe_factor(unit / covariance.variance[j]));
    }
    // Twice the worst rounding in a sum whose terms' sizes add up to at most 1.
    const Index terms = covariance.gram != nullptr ? theta.largest_count() : covariance.n;
    slack =
        static_cast<float>(static_cast<double>(terms + 8) * std::numeric_limits<float>::epsilon() +
                           2 * covariance.rounding(theta.largest_count()));
  }

  Side row;
  Side column;
  float slack = 0;
};

int lowest_bit(std::uint32_t bits) {
#ifdef __GNUC__
  return __builtin_ctz(bits);
#else
  int position = 0;
  for (; (bits & 1U) == 0; bits >>= 1U) ++position;
  return position;
#endif
}

/// Gathers the hits of up to kLanes variables. A lane with hits to spare raises its own floor.
class Collector {
 public:
  Collector(int first, const Levels& levels, const Columns& theta, const FilterRequest& request)
      : first_(first),
        lanes_(std::min(kLanes, count_of(levels.row.a) - first)),
        own_(&levels.row),
        partners_(&levels.column),
        slack_(levels.slack),
        highest_floor_(request.keeps_all_passing ? 1 : std::numeric_limits<float>::max()) {
    for (int l = 0; l < lanes_; ++l) {
      wanted_[l] = request.wanted + theta.count(first + l);
      trim_at_[l] = 2 * wanted_[l];
      hits_[l].reserve(std::min(trim_at_[l], length(own_->a)));
      set_floor(l, static_cast<float>(request.floor));
    }
  }

  void add_tile(int first_partner, int partners, const float* tile, Index stride,
                const Kernels& kernels) {
    std::array<std::uint32_t, kTileColumns> passed{};
    const float* partner_a = partners_->a.data() + first_partner;
    const float* partner_b = partners_->b.data() + first_partner;
    kernels.test_lanes(partners, tile, stride,
                       {level_a_.data(), level_b_.data(), partner_a, partner_b, slack_},
                       passed.data());
    const std::uint32_t used = ~std::uint32_t{0} >> static_cast<unsigned>(kLanes - lanes_);
    for (int k = 0; k < partners; ++k) {
      for (std::uint32_t bits = passed[k] & used; bits != 0; bits &= bits - 1) {
        const int l = lowest_bit(bits);
        const float size = std::abs(tile[k * stride + l]) + slack_;
        const float level = own_->a[first_ + l] * partner_a[k] + own_->b[first_ + l] * partner_b[k];
        // No size is below the slack, so this tiny level changes no verdict.
        hits_[l].push_back({size * size / std::max(level, 1e-30F), first_partner + k});
        if (length(hits_[l]) >= trim_at_[l]) trim(l);
      }
    }
  }

  void finish(const HitVisitor& visit) {
    for (int l = 0; l < lanes_; ++l) {
      if (length(hits_[l]) > wanted_[l]) trim(l);
      std::sort(hits_[l].begin(), hits_[l].end(), IsStronger());
      visit(first_ + l, hits_[l]);
    }
  }

 private:
  struct IsStronger {
    bool operator()(const Hit& a, const Hit& b) const {
      return a.score != b.score ? a.score > b.score : a.partner < b.partner;
    }
  };

  void set_floor(int l, float floor) {
    level_a_[l] = own_->a[first_ + l] * floor;
    level_b_[l] = own_->b[first_ + l] * floor;
  }

  void trim(int l) {
    std::vector<Hit>& hits = hits_[l];
    const auto last_wanted = hits.begin() + wanted_[l] - 1;
    std::nth_element(hits.begin(), last_wanted, hits.end(), IsStronger());
    set_floor(l, std::min({last_wanted->score, highest_floor_, 1e15F}));
    const auto is_spare = [this](const Hit& hit) { return hit.score < highest_floor_; };
    hits.erase(std::remove_if(last_wanted + 1, hits.end(), is_spare), hits.end());
    trim_at_[l] = 2 * length(hits);
  }

  int first_;
  int lanes_;
  const Side* own_;
  const Side* partners_;
  float slack_;
  float highest_floor_;
  std::array<float, kLanes> level_a_{};
  std::array<float, kLanes> level_b_{};
  std::array<Index, kLanes> wanted_{};
  std::array<Index, kLanes> trim_at_{};
  std::array<std::vector<Hit>, kLanes> hits_;
};

/// Lanes are rows of S, and one packed panel of them serves every column of theta.
void filter_gram(const Covariance& covariance, const Columns& theta, const FilterRequest& request,
                 const Context& context, const HitVisitor& visit) {
  constexpr int kPanelsPerTask = 4;
  const int p = covariance.p;
  const Levels levels(covariance, theta, request);
  std::vector<double> over_deviation(p);
  std::vector<float> weights(theta.nonzeros());
  for (int j = 0; j < p; ++j) {
    over_deviation[j] = 1 / covariance.deviation[j];
    for (Index k = 0; k < theta.count(j); ++k) {
      weights[theta.begin(j) + k] = static_cast<float>(
          theta.values(j)[k] * covariance.deviation[theta.rows(j)[k]] / theta.mass(j));
    }
  }
  const bool large = static_cast<double>(p) * static_cast<double>(theta.nonzeros()) > kSharedWork;
  context.pool.run_if(large, divide_up(p, Index{kLanes} * kPanelsPerTask), [&](int task) {
    Buffer<float> panel(Index{p} * kLanes);
    Buffer<float> tile(Index{kTileColumns} * kLanes);
    const int end = std::min(p, (task + 1) * kLanes * kPanelsPerTask);
    for (int first = task * kLanes * kPanelsPerTask; first < end; first += kLanes) {
      context.monitor.check();
      context.kernels.pack_panel(p, std::min(kLanes, p - first), covariance.gram + first, p,
                                 over_deviation.data(), over_deviation.data() + first,
                                 panel.data());
      Collector collector(first, levels, theta, request);
      for (int column = 0; column < p; column += kTileColumns) {
        const int columns = std::min(kTileColumns, p - column);
        context.kernels.panel_product(columns, theta.starts() + column, theta.rows(0),
                                      weights.data(), panel.data(), tile.data());
        collector.add_tile(column, columns, tile.data(), kLanes, context.kernels);
      }
      collector.finish(visit);
    }
  });
}

void scale_to_float(const double* source, int n, double divisor, float* target) {
  const double factor = 1 / divisor;
  for (int k = 0; k < n; ++k) target[k] = static_cast<float>(source[k] * factor);
}

/// Each X theta_j, over the mass of its column.
Buffer<float> scaled_residuals(const Covariance& covariance, const Columns& theta,
                               const Context& context) {
  const int p = covariance.p;
  const int n = covariance.n;
  Buffer<float> residuals(Index{n} * p);
  context.pool.run(divide_up(p, kTileColumns), [&](int task) {
    std::vector<double> residual(n);
    Pacer pacer(context.monitor);
    for (int j = task * kTileColumns; j < std::min(p, (task + 1) * kTileColumns); ++j) {
      covariance.combine_samples(theta.rows(j), theta.values(j), theta.count(j), residual.data());
      scale_to_float(residual.data(), n, theta.mass(j), &residuals[Index{j} * n]);
      pacer.advance(n * theta.count(j));
    }
  });
  return residuals;
}

/// Lanes are variables' samples, and a matrix product sets them against every residual.
void filter_samples(const Covariance& covariance, const Columns& theta,
                    const FilterRequest& request, const Context& context, const HitVisitor& visit) {
  const int p = covariance.p;
  const int n = covariance.n;
  const int block = n > 8192 ? kLanes : 16 * kLanes;
  const int span = n > 8192 ? kTileColumns : 4 * kTileColumns;
  const Levels levels(covariance, theta, request);
  const Buffer<float> residuals = scaled_residuals(covariance, theta, context);
  context.pool.run(divide_up(p, block), [&](int task) {
    const int first = task * block;
    const int lanes = std::min(block, p - first);
    const int stride = divide_up(lanes, kLanes) * kLanes;
    Buffer<float> samples(Index{n} * lanes);
    std::vector<Collector> collectors;
    for (int l = 0; l < lanes; ++l) {
      const int i = first + l;
      scale_to_float(covariance.sample_column(i), n, covariance.deviation[i],
                     &samples[Index{l} * n]);
      if (l % kLanes == 0) collectors.emplace_back(i, levels, theta, request);
    }
    std::vector<float> tile(Index{stride} * std::min(span, p));
    for (int column = 0; column < p; column += span) {
      context.monitor.check();
      const int columns = std::min(span, p - column);
      context.blas.inner_products(lanes, columns, n, 1.0F, samples.data(), n,
                                  &residuals[Index{column} * n], n, 0.0F, tile.data(), stride);
      for (int k = 0; k < columns; k += kTileColumns) {
        for (Index group = 0; group < length(collectors); ++group) {
          collectors[group].add_tile(column + k, std::min(kTileColumns, columns - k),
                                     &tile[Index{k} * stride + group * kLanes], stride,
                                     context.kernels);
        }
      }
    }
    for (Collector& collector : collectors) collector.finish(visit);
  });
}

}  // namespace

void filter_pairs(const Covariance& covariance, const Columns& theta, const FilterRequest& request,
                  const Context& context, const HitVisitor& visit) {
  if (covariance.gram == nullptr) {
    filter_samples(covariance, theta, request, context, visit);
  } else {
    filter_gram(covariance, theta, request, context, visit);
  }
}

}  // namespace graphl0::detail
