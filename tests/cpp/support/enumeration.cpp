#include "support/enumeration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace graphl0::detail {
namespace {

using Real = long double;
using Vector = std::vector<Real>;

/// One number to choose: a diagonal entry, or an entry that one or two columns use.
struct Unknown {
  Real value = 0;
  Real lower = 0;
  Real upper = 0;
  Real ridge = 0;
  Real linear = 0;
  Real cost = 0;
  bool is_undecided = false;
};
using Point = std::vector<Unknown>;

struct Use {
  int unknown;
  int row;
};

/// A sum of columns' losses, each of which lists its diagonal entry first.
class Program {
 public:
  explicit Program(const Instance& instance) : instance_(instance) {}

  void add_column(int i, Real least_t, Real largest_t) {
    columns_.push_back({{count_of(start_), i}});
    const Real t = std::clamp(1 / instance_.s(i, i), least_t, largest_t);
    start_.push_back({t, std::max(least_t, t / 1000), largest_t});
  }

  /// `places` holds the position of each column that uses the entry, and its row there.
  void add_entry(std::initializer_list<std::pair<int, int>> places, PairState state, Real cost,
                 Real ridge, Real linear) {
    if (state == PairState::excluded) return;
    for (const auto& [column, row] : places) columns_[column].push_back({count_of(start_), row});
    const bool is_undecided = state == PairState::free && cost > 0;
    if (!is_undecided) paid_ += cost;
    start_.push_back({0, -instance_.big_m, instance_.big_m, ridge, linear, cost, is_undecided});
  }

  Minimum minimum() {
    const Real smooth = descend(start_);
    search(start_, smooth, paid_);
    return best_;
  }

 private:
  /// Dropping entries never lowers the smooth part, which rules most supports out unseen.
  void search(Point point, Real smooth, Real paid) {
    if (smooth + paid >= best_.value) return;
    const auto size = [](const Unknown& x) { return x.is_undecided ? std::abs(x.value) : -1; };
    Unknown& next =
        *std::max_element(point.begin(), point.end(),
                          [&](const auto& a, const auto& b) { return size(a) < size(b); });
    if (!next.is_undecided) {
      best_ = {static_cast<double>(smooth + paid), {}, {}};
      for (const auto& column : columns_) {
        best_.diagonal.push_back(static_cast<double>(point[column[0].unknown].value));
      }
      for (const auto& [unknown, row] : columns_[0]) {
        if (unknown > 0 && point[unknown].value != 0) best_.rows.push_back(row);
      }
      return;
    }
    next.is_undecided = false;
    search(point, smooth, paid + next.cost);
    next.value = next.lower = next.upper = 0;
    const Real without = descend(point);
    search(point, without, paid);
  }

  /// The smooth part, and its derivatives if `gradient` and `hessian` are not null.
  Real evaluate(const Point& x, Vector* gradient = nullptr, Vector* hessian = nullptr) const {
    const int size = count_of(x);
    Real total = 0;
    for (const Unknown& u : x) total += (u.ridge * u.value + u.linear) * u.value;
    if (gradient != nullptr) {
      hessian->assign(Index{size} * size, 0);
      for (int k = 0; k < size; ++k) {
        (*gradient)[k] = 2 * x[k].ridge * x[k].value + x[k].linear;
        (*hessian)[k * size + k] = 2 * x[k].ridge;
      }
    }
    Vector q;  // S theta / t
    for (const auto& column : columns_) {
      const int count = count_of(column);
      const Real t = x[column[0].unknown].value;
      q.assign(count, 0);
      Real form = 0;
      for (int a = 0; a < count; ++a) {
        for (const Use& b : column) q[a] += instance_.s(column[a].row, b.row) * x[b.unknown].value;
        q[a] /= t;
        form += q[a] * x[column[a].unknown].value / t;
      }
      total += form * t - std::log(t);
      for (int a = 0; gradient != nullptr && a < count; ++a) {
        (*gradient)[column[a].unknown] += 2 * q[a] - (a == 0 ? form + 1 / t : 0);
        for (int b = 0; b < count; ++b) {
          const Real entry = instance_.s(column[a].row, column[b].row) - (a == 0 ? q[b] : 0) -
                             (b == 0 ? q[a] : 0) + (a + b == 0 ? form + 1 / (2 * t) : 0);
          (*hessian)[column[a].unknown * size + column[b].unknown] += 2 * entry / t;
        }
      }
    }
    return total;
  }

  /// Newton's step over the unknowns that no bound holds back.
  static Vector direction(const Point& x, const Vector& gradient, const Vector& hessian) {
    const int size = count_of(x);
    const auto is_blocked = [&](int k, Real way) {
      return (x[k].value <= x[k].lower && way <= 0) || (x[k].value >= x[k].upper && way >= 0);
    };
    std::vector<int> moving;
    for (int k = 0; k < size; ++k) {
      if (!is_blocked(k, -gradient[k])) moving.push_back(k);
    }
    for (Real damping = 1e-15;;) {
      const int m = count_of(moving);
      Vector factor(Index{m} * m);
      for (int a = 0; a < m; ++a) {
        for (int b = 0; b <= a; ++b) factor[a * m + b] = hessian[moving[a] * size + moving[b]];
        factor[a * m + a] *= 1 + damping;
      }
      if (!factorize(factor, m)) {
        damping *= 100;
        continue;
      }
      Vector step(size);
      for (int a = 0; a < m; ++a) {
        Real sum = -gradient[moving[a]];
        for (int b = 0; b < a; ++b) sum -= factor[a * m + b] * step[moving[b]];
        step[moving[a]] = sum / factor[a * m + a];
      }
      for (int a = m - 1; a >= 0; --a) {
        for (int b = a + 1; b < m; ++b) step[moving[a]] -= factor[b * m + a] * step[moving[b]];
        step[moving[a]] /= factor[a * m + a];
      }
      const auto blocked =
          std::find_if(moving.begin(), moving.end(), [&](int k) { return is_blocked(k, step[k]); });
      if (blocked == moving.end()) return step;
      moving.erase(blocked);
    }
  }

  Real descend(Point& x) const {
    const int size = count_of(x);
    Vector gradient(size);
    Vector hessian;
    for (int iteration = 0; iteration < 500; ++iteration) {
      const Real value = evaluate(x, &gradient, &hessian);
      const Vector step = direction(x, gradient, hessian);
      Real slope = 0;
      Real reach = 1;
      for (int k = 0; k < size; ++k) {
        if (step[k] == 0) continue;
        slope += gradient[k] * step[k];
        const Real room = (step[k] > 0 ? x[k].upper : x[k].lower) - x[k].value;
        reach = std::min(reach, room / step[k] * (1 + 1e-12));
      }
      const Real noise = 1e-14 * (1 + std::abs(value));
      if (-slope < noise) return value;
      for (Point trial = x;; reach /= 2) {
        for (int k = 0; k < size; ++k) {
          trial[k].value = std::clamp(x[k].value + reach * step[k], x[k].lower, x[k].upper);
        }
        if (evaluate(trial) > value + reach * slope / 10 + noise / 10) continue;
        x = trial;
        break;
      }
    }
    return evaluate(x);
  }

  const Instance& instance_;
  std::vector<std::vector<Use>> columns_;
  Point start_;
  Real paid_ = 0;
  Minimum best_;
};

}  // namespace

Minimum whole_minimum(const Instance& instance, const std::vector<Fixing>& fixings) {
  Program program(instance);
  for (int i = 0; i < instance.p; ++i) program.add_column(i, 0, kInfinity);
  for (const Pair& pair : instance.pairs()) {
    program.add_entry({{pair.i, pair.j}, {pair.j, pair.i}}, instance.state(pair, fixings),
                      instance.cost(pair), instance.l2, 0);
  }
  return program.minimum();
}

Minimum column_minimum(const Instance& instance, const std::vector<Fixing>& fixings, int i,
                       const std::vector<double>& mu, const std::vector<double>& rho,
                       double least_over_t, double most_over_t) {
  Program program(instance);
  program.add_column(i, 1 / most_over_t, least_over_t > 0 ? 1 / least_over_t : kInfinity);
  for (int j = 0; j < instance.p; ++j) {
    if (j == i) continue;
    const Pair pair = Pair::of(i, j);
    program.add_entry({{0, j}}, instance.state(pair, fixings), instance.cost(pair) / 2 + rho[j],
                      instance.l2 / 2, mu[j]);
  }
  return program.minimum();
}

double objective_at(const Instance& instance, const double* theta) {
  const int p = instance.p;
  Real total = 0;
  for (int i = 0; i < p; ++i) {
    const double* column = theta + Index{i} * p;
    Real form = 0;
    for (int j = 0; j < p; ++j) {
      for (int k = 0; k < p; ++k) form += column[j] * instance.s(j, k) * column[k];
    }
    total += form / column[i] - std::log(column[i]);
  }
  for (const Pair& pair : instance.pairs()) {
    const double x = theta[pair.i * p + pair.j];
    const PairState state = instance.state(pair);
    if (x != theta[pair.j * p + pair.i] || std::abs(x) > instance.big_m) return kInfinity;
    if (x != 0 && state == PairState::excluded) return kInfinity;
    if (x != 0 || state == PairState::included) total += instance.cost(pair) + instance.l2 * x * x;
  }
  return static_cast<double>(total);
}

bool factorize(std::vector<long double>& matrix, int size) {
  for (int a = 0; a < size; ++a) {
    for (int b = 0; b <= a; ++b) {
      Real sum = matrix[a * size + b];
      for (int k = 0; k < b; ++k) sum -= matrix[a * size + k] * matrix[b * size + k];
      if (a == b && !(sum > 0)) return false;
      matrix[a * size + b] = a == b ? std::sqrt(sum) : sum / matrix[b * size + b];
    }
  }
  return true;
}

}  // namespace graphl0::detail
