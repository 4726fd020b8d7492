// The constants that steer the search by columns. They decide where effort goes, and no bound rests
// on them. "The gap" is the node's, and "the allowed gap" is the one at which the solve ends.
#pragma once

namespace graphl0::detail::column_tuning {

// Accuracy.

/// The least allowed gap, for each column. Rounding allowances are not far below it.
inline constexpr double kLeastGapPerColumn = 1e-10;
/// The trees together may leave this share of the allowed gap; the rest is for the duality gap.
inline constexpr double kTreeTolerance = 0.05;
/// Ascent ignores moves worth less than this share of a column's part of the gap.
inline constexpr double kAscentAccuracy = 0.01;
/// The first guess at the duality gap, in edge prices for each column. The relaxation's gap is
/// often far larger, and would make the first ascent too rough to be of use.
inline constexpr double kFirstGapPerColumn = 0.2;

// When ascent looks widely for the columns' solutions. One that it misses costs a whole search,
// since the trees find it last and the multipliers that it moves void them.

/// Once the trees have spent this work on each column, which is about what looking widely takes.
inline constexpr double kWideSearchWork = 2e6;
/// From the start, if the gap is this many edge prices for each column, so that trees will be
/// large,
inline constexpr double kHardGapPerColumn = 0.4;
/// and there are few enough columns for it to take a fraction of a second.
inline constexpr int kLargestEarlyWideSearch = 256;

// When ascent hands over to the trees.

/// Ascent is still gaining if a stage shrinks the duality gap below this share of the last.
inline constexpr double kAscentProgress = 0.8;
/// A duality gap below this share of the allowed gap leaves the trees enough room.
inline constexpr double kSmallDualityGap = 0.3;
/// At the root, ascent pauses at this share of the first gap, since the trees often leave more.
inline constexpr double kRootPause = 0.001;
/// The next pause comes at a gap this many times smaller, once the trees have kept up.
inline constexpr double kPauseShrink = 30;

// When the trees hand back.

/// The trees go on while their best values pass the cutoff by this share of the allowed gap,
/// since they can then prune the node unaided.
inline constexpr double kPruningMargin = 0.2;
/// New multipliers void the trees, so they must promise this share of the gap.
inline constexpr double kWorthNewMultipliers = 0.35;
/// The trees are done when their own gap is this share of the duality gap. The root's bound is
/// the one that users see, and its trees serve every later node, so it goes further.
inline constexpr double kRootTreeGap = 0.03;
inline constexpr double kNodeTreeGap = 0.1;

// Damping of the step from the reference's multipliers to those of ascent.

/// The full step is too long if it costs the columns' relaxations this share of the root's gap,
inline constexpr double kRelaxationLoss = 0.1;
/// and the trees still have this share of the gap to close. Below it, a damped step grows.
inline constexpr double kLargeTreeGap = 0.4;
/// Each growth voids the trees, so there are only two.
inline constexpr double kStepGrowth = 0.5;

// Limits on one node, after which branching is the better use of time.

inline constexpr int kMostStages = 40;
/// Of stages in which the columns agree on the graph, and only ill-conditioned values move.
inline constexpr int kMostStalledStages = 4;
inline constexpr int kMostRebalances = 3;
/// Balancing at a graph's own optimum leaves a gap about this many times smaller.
inline constexpr double kRebalanceGain = 10;

// When to factorise for extraction.

/// Up to this many variables, a factorisation before the heuristic takes some tens of milliseconds.
inline constexpr int kLargestEarlyFactor = 600;
/// The root relaxation is skipped if extraction makes the relaxed penalty this many times
/// as steep. Below that, its multipliers are worth their time.
inline constexpr double kSkipRootAt = 3;
/// Up to this size even a dense root is quick, so only the uniform extraction counts against it.
/// Beyond, so does the most that tailoring could give a row, which is its residual variance.
inline constexpr int kLargestCheapRoot = 200;
/// Work that nobody would notice: about ten milliseconds.
inline constexpr double kNegligibleWork = 3e7;
/// Dense algebra does this many operations in the time that a tree takes for one.
inline constexpr double kDenseSpeedup = 64;

}  // namespace graphl0::detail::column_tuning
