#include "joint/joint_gibbs.hpp"

#include <algorithm>
#include <cmath>

namespace graphl0::detail {

JointGibbs::JointGibbs(const JointProblem& problem, Descents& descents, double c, GroupPrior& prior,
                       RandomStream& random, const std::vector<PairSums*>& sums,
                       const Context& context)
    : descents_(descents),
      layout_(descents.layout()),
      prior_(prior),
      random_(random),
      sums_(sums),
      plan_(layout_, sums[0]),
      pacer_(context.monitor),
      sides_(problem.count()) {
  for (int k = 0; k < problem.count(); ++k) {
    sides_[k].share = problem.shares[k];
    sides_[k].c = c * problem.shares[k];
    for (int i = 0; i < problem.size(); ++i)
      sides_[k].root.push_back(std::sqrt(descents[k].active().diagonal(i)));
  }
}

SweepTrace JointGibbs::sweep() {
  SweepTrace trace;
  prior_.update(descents_, common_, random_, pacer_);
  plan_.sweep(
      pacer_, Index{100} * descents_.count(),
      [this](const VisitPlan::Visit& due) { visit(due.column, due.slot, due.position); }, 0,
      [](const VisitPlan::Visit&, int) {});
  for (int i = 0; i < layout_.size(); ++i) {
    for (int k = 0; k < descents_.count(); ++k) draw_diagonal(k, i, trace);
  }
  return trace;
}

/// Its normal factor, with the members' values integrated out. Each group's evidence counts
/// weight(k) times.
template <class Weight>
JointGibbs::Normal JointGibbs::law_of_common(const Weight& weight) const {
  double precision = 1 / prior_.shared().slab_variance();
  double shift = 0;
  for (int k = 0; k < count_of(sides_); ++k) {
    const Side& side = sides_[k];
    const double h = 2 * side.c * side.loss.curvature;
    const double share = weight(k) / (1 + h * prior_.difference_variance());
    precision += share * h;
    shift -= share * side.c * side.loss.slope;
  }
  return {shift / precision, 1 / precision};
}

/// Fills in each side's laws and chances. `common` is zero if the pair is not shared at present.
double JointGibbs::shared_chance(Pair pair, double common) {
  constexpr double kTrialWidening = 1.5;
  Normal trial = law_of_common([this](int k) {
    const Side& side = sides_[k];
    const double chi_squared = side.c * square(side.loss.slope) / (2 * side.loss.curvature);
    const double present = prior_.presence(k) * square(1 + chi_squared);
    return side.state == PairState::excluded ? 0
                                             : present / (present + 2 * (1 - prior_.presence(k)));
  });
  trial.variance *= kTrialWidening;
  const double u = common != 0 ? common : random_.normal(trial.mean, trial.variance);
  const EdgePrior& layer = prior_.shared();
  const double hole = square(u) / layer.slab_variance();
  const double exponent = square(u - trial.mean) / trial.variance - hole;
  double odds = prior_.shared_odds(pair) * std::sqrt(trial.variance / layer.slab_variance()) *
                hole * std::exp(std::min(exponent / 2, kSureEvidence));
  odds *= 1 + layer.lean(pair.i, pair.j) * std::copysign(1.0, u);
  any_member_ = 0;
  bool is_forced = false;
  for (int k = 0; k < count_of(sides_); ++k) {
    Side& side = sides_[k];
    side.own_chance = side.member_chance = 0;
    if (side.state == PairState::excluded) continue;
    const EdgePrior& own = prior_.own(k);
    side.own = EdgeLaw::with_hole(side.loss, side.c, own.odds(pair.i, pair.j),
                                  1 / own.slab_variance(), own.lean(pair.i, pair.j));
    side.member =
        EdgeLaw::of(side.loss, side.c, prior_.presence(k), u, 1 / prior_.difference_variance());
    // All three weights are over that of the own edge's evidence, where it could overflow.
    const double excess = std::max(side.own.evidence, 0.0);
    const double factor = std::exp(-std::abs(side.own.evidence));
    const double absent = excess > 0 ? factor : 1;
    const double as_own = side.own.prior_odds * (excess > 0 ? 1 : factor);
    const double as_member = side.member.prior_odds * std::exp(side.member.evidence - excess);
    const double if_shared = as_member + (1 - prior_.presence(k)) * absent;
    side.own_chance = side.state == PairState::included ? 1 : as_own / (as_own + absent);
    side.member_chance = if_shared > 0 ? as_member / if_shared : 0;
    any_member_ += (1 - any_member_) * side.member_chance;
    odds *= if_shared / (as_own + absent);
    is_forced = is_forced || side.state == PairState::included;
  }
  odds *= any_member_;
  return is_forced || !(odds > 0) ? 0 : 1 / (1 + 1 / odds);
}

/// Given that there is at least one.
GroupSet JointGibbs::draw_members() {
  GroupSet members = 0;
  double until_first = any_member_ * random_.uniform();
  double none_yet = 1;
  for (int k = 0; k < count_of(sides_); ++k) {
    const double chance = sides_[k].member_chance;
    until_first -= none_yet * chance;
    none_yet *= 1 - chance;
    if (members == 0 ? until_first < 0 : random_.uniform() < chance) members |= only(k);
  }
  return members;
}

void JointGibbs::visit(int i, Index slot, Index position) {
  const int j = layout_.row(slot);
  for (int k = 0; k < count_of(sides_); ++k) {
    Side& side = sides_[k];
    const Parabola loss = descents_[k].parabola(i, slot);
    const double units = side.root[i] * side.root[j];
    side.loss = {loss.curvature * square(units), loss.slope * units};
    side.state = descents_.state(k, slot);
  }
  const double shared = shared_chance({i, j}, common_[slot]);
  for (int k = 0; k < count_of(sides_); ++k) {
    PairSums& sum = sums_[k][position];
    ++sum.visits;
    sum.add((1 - shared) * sides_[k].own_chance, sides_[k].own, 1);
    if (shared > 0) sum.add(shared * sides_[k].member_chance / any_member_, sides_[k].member, 1);
  }

  const GroupSet members = random_.uniform() < shared ? draw_members() : 0;
  double u = 0;
  if (members != 0) {
    const Normal law = law_of_common([members](int k) { return has(members, k) ? 1.0 : 0.0; });
    u = EdgeLaw::with_hole(law.mean, law.variance, prior_.shared().lean(i, j)).draw(random_);
  }
  common_[slot] = common_[layout_.twin(slot)] = u;
  for (int k = 0; k < count_of(sides_); ++k) {
    const Side& side = sides_[k];
    double strength = 0;
    if (has(members, k)) {
      strength =
          EdgeLaw::of(side.loss, side.c, 1, u, 1 / prior_.difference_variance()).draw(random_);
    } else if (members == 0 && random_.uniform() < side.own_chance) {
      strength = side.own.draw(random_);
    }
    descents_.set(k, i, slot, strength * side.root[i] * side.root[j]);
  }
}

void JointGibbs::draw_diagonal(int k, int i, SweepTrace& trace) {
  constexpr int kNewtonSteps = 2;
  Side& side = sides_[k];
  const ActiveSet& active = descents_[k].active();
  DiagonalLaw law(descents_[k], i, side.c);
  for (Index slot = active.begin(i); slot < active.end(i); ++slot) {
    if (active.value(slot) == 0) continue;
    trace.edges += 0.5;
    trace.loss += side.share * 2 * active.value(slot) * descents_[k].coupling(slot);
    const double scaled = active.value(slot) / side.root[active.row(slot)];
    if (common_[slot] != 0) {
      law.add_edge(scaled, common_[slot], prior_.difference_variance());
    } else {
      law.add_edge_with_hole(scaled, prior_.own(k).slab_variance());
    }
  }
  const double t = law.draw(active.diagonal(i), random_, kNewtonSteps);
  descents_[k].move_diagonal(i, t);
  side.root[i] = std::sqrt(t);
  trace.loss += side.share * law.loss_at(t);
  descents_[k].pace(i);
}

}  // namespace graphl0::detail
