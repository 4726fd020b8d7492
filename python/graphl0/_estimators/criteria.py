"""Cross-validation, the extended BIC and StARS: how each judges penalties and picks one."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from graphl0._arrays import Floats
from graphl0._estimators.folds import Fold, Samples, follow_path
from graphl0._estimators.grid import ebic_level, significant_l0
from graphl0._estimators.held_out import HeldOut
from graphl0._estimators.memory import bytes_of_fold
from graphl0._estimators.problem import Problem
from graphl0._estimators.refit import refit
from graphl0._estimators.run import Run
from graphl0._estimators.samples import Indices
from graphl0._result import Result

_Finding = TypeVar("_Finding")
_Inspect: TypeAlias = Callable[[Fold, Problem, Sequence[Result]], list[_Finding]]

# Scores closer than this, for each variable, differ only by the solver's tolerance.
_TIE = 1e-6


class Point(NamedTuple):
    """A penalty and its scores, whose mean is the criterion's value."""

    l0: float
    l2: float
    n_edges: float
    scores: tuple[float, ...]

    @property
    def value(self) -> float:
        """The mean score."""
        return math.fsum(self.scores) / len(self.scores)


Chain = list[Point]
"""The points of one `l2`, with `l0` falling."""


class Criterion(abc.ABC):
    """A way to judge penalties on one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abc.abstractmethod
    def evaluate(self, l0s: Sequence[float], l2: float, run: Run) -> Chain:
        """Judge falling values of `l0`. A run that is cut short gives only the first few."""

    @abc.abstractmethod
    def best(self, chains: Sequence[Chain]) -> Point:
        """Pick a point."""

    @abc.abstractmethod
    def columns(self, points: Sequence[Point]) -> dict[str, Floats]:
        """Return this criterion's part of `cv_results_`."""

    def _sparsest_near(self, chains: Sequence[Chain], sign: float) -> Point:
        """Return the point with the greatest signed value, and the sparsest among ties."""
        points = [point for chain in chains for point in chain]
        slack = _TIE * self.problem.data.n_variables
        enough = max(sign * point.value for point in points) - slack
        tied = (point for point in points if sign * point.value >= enough)
        return min(tied, key=lambda point: point.n_edges)


class Ebic(Criterion):
    """The extended BIC of Foygel and Drton, with the Gaussian likelihood of each refitted graph."""

    def __init__(self, problem: Problem, gamma: float) -> None:
        super().__init__(problem)
        self._gamma = gamma

    def evaluate(self, l0s: Sequence[float], l2: float, run: Run) -> Chain:
        problem, chain = self.problem, []
        n, p = problem.data.n_samples, problem.data.n_variables
        constant = p * math.log(2 * math.pi) + 2 * float(np.log(problem.deviation).sum())
        for result in follow_path(problem, l0s, l2, run):
            deviance = n * (refit(problem, result, run).loss + constant)
            if run.is_over():
                break
            score = deviance + result.n_edges * ebic_level(self._gamma, problem)
            chain.append(Point(result.penalty.l0, l2, result.n_edges, (score,)))
        return chain

    def best(self, chains: Sequence[Chain]) -> Point:
        return self._sparsest_near(chains, -1)

    def columns(self, points: Sequence[Point]) -> dict[str, Floats]:
        return {"ebic": np.array([point.value for point in points])}


class Room(NamedTuple):
    """What the folds may use."""

    workers: int
    spare_bytes: float


class _Trial(NamedTuple):
    """A fold, and how to get what is needed of a result on it. It can go to another process."""

    fold: Fold
    inspect: _Inspect[Any]


def _run_trial(
    l0s: Sequence[float], l2: float, n_samples: int | None, trial: _Trial, run: Run
) -> list[tuple[int, Any]] | None:
    """Return each graph's size and finding, or None if no column varies.

    Noise gains more in fewer rows, so values of `l0` that are meant for `n_samples` are raised.
    """
    if run.is_over():
        return []
    problem = trial.fold.prepare()
    if problem is None:
        return None
    factor = n_samples / problem.data.n_samples if n_samples else 1.0
    results = follow_path(problem, [factor * l0 for l0 in l0s], l2, run)
    counts = [result.n_edges for result in results]
    return list(zip(counts, trial.inspect(trial.fold, problem, results), strict=True))


class _OnFolds(Criterion, Generic[_Finding]):
    """A criterion that fits each penalty on several subsets of the rows."""

    def __init__(
        self,
        problem: Problem,
        samples: Samples,
        subsets: Iterable[tuple[Indices, _Inspect[_Finding]]],
        room: Room,
        rescales_l0: bool = False,
    ) -> None:
        super().__init__(problem)
        # Half of the spare memory is for the solver's own work.
        capacity = int(room.spare_bytes / 2 / bytes_of_fold(*samples.values.shape))
        self._workers = max(1, min(room.workers, capacity))
        self._trials = [
            _Trial(Fold(samples, rows, problem.prior, k <= capacity - self._workers), inspect)
            for k, (rows, inspect) in enumerate(subsets)
        ]
        self._rescales_l0 = rescales_l0

    @abc.abstractmethod
    def _scores(self, findings: Sequence[_Finding]) -> tuple[float, ...]:
        """Combine what the folds found at one penalty."""

    def evaluate(self, l0s: Sequence[float], l2: float, run: Run) -> Chain:
        n_samples = self.problem.data.n_samples if self._rescales_l0 else None
        work = functools.partial(_run_trial, l0s, l2, n_samples)
        answers = list(run.map(work, self._trials, self._workers))
        if len(answers) < len(self._trials):
            return []
        by_fold = [answer for answer in answers if answer is not None]
        if not by_fold:
            raise ValueError(
                "no column varies within any fold; give more samples, or use criterion='ebic'"
            )
        chain = []
        for l0, found in zip(l0s, zip(*by_fold, strict=False), strict=False):
            counts, findings = zip(*found, strict=True)
            chain.append(Point(l0, l2, float(np.mean(counts)), self._scores(findings)))
        return chain


class CrossValidation(_OnFolds[float]):
    """The held-out pseudo-likelihood: how well each variable is predicted from its neighbours."""

    def __init__(
        self,
        problem: Problem,
        samples: Samples,
        splits: Sequence[tuple[Indices, Indices]],
        room: Room,
        rescales_l0: bool,
    ) -> None:
        held_out = HeldOut(problem, samples)
        subsets = ((train, functools.partial(held_out.scores, test)) for train, test in splits)
        super().__init__(problem, samples, subsets, room, rescales_l0)

    def _scores(self, findings: Sequence[float]) -> tuple[float, ...]:
        return tuple(findings)

    def best(self, chains: Sequence[Chain]) -> Point:
        return self._sparsest_near(chains, 1)

    def columns(self, points: Sequence[Point]) -> dict[str, Floats]:
        scores = np.array([point.scores for point in points])
        return {
            **{f"split{k}_test_score": column for k, column in enumerate(scores.T)},
            "mean_test_score": scores.mean(axis=1),
            "std_test_score": scores.std(axis=1),
        }


def _edge_keys(fold: Fold, problem: Problem, results: Sequence[Result]) -> list[Indices]:
    return [fold.pair_keys(result.precision)[0] for result in results]


class Stars(_OnFolds[Indices]):
    """StARS, of Liu, Roeder and Wasserman: the densest graph on which subsamples still agree."""

    def __init__(
        self,
        problem: Problem,
        samples: Samples,
        room: Room,
        threshold: float,
        count: int,
        random: np.random.Generator,
    ) -> None:
        rows = np.flatnonzero(samples.usable)
        size = int(min(10 * math.sqrt(len(rows)), 0.8 * len(rows)))
        subsets = (np.sort(random.choice(rows, size, replace=False)) for _ in range(count))
        super().__init__(problem, samples, ((rows, _edge_keys) for rows in subsets), room)
        self._threshold = threshold
        self._share_of_rows = size / len(rows)

    def _scores(self, findings: Sequence[Indices]) -> tuple[float, ...]:
        share = np.unique(np.concatenate(findings), return_counts=True)[1] / len(self._trials)
        pairs = max(1, math.comb(self.problem.data.n_variables, 2))
        return (float((2 * share * (1 - share)).sum()) / pairs,)

    def best(self, chains: Sequence[Chain]) -> Point:
        # Graphs that are full of noise agree again, so there an unstable point ends a chain.
        # At a higher l0 it does not: real edges of like strength are entering together there.
        stable = []
        for chain in chains:
            noisy_l0 = significant_l0(chain[0].l2, self.problem) / self._share_of_rows
            was_unstable = False
            for point in chain:
                if was_unstable and point.l0 < noisy_l0:
                    break
                was_unstable = point.value > self._threshold
                stable += [] if was_unstable else [point]
        if not stable:
            return min((chain[0] for chain in chains), key=lambda point: point.value)
        return max(stable, key=lambda point: (point.n_edges, -point.l0))

    def columns(self, points: Sequence[Point]) -> dict[str, Floats]:
        return {"instability": np.array([point.value for point in points])}
