"""Time for a path and for a certificate (Section 5.1.1; Appendices C.2 and C.3)."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import graphl0
from bench import instances
from bench.harness import measure, report
from bench.harness.report import plus_minus
from bench.harness.store import Record
from bench.paper import protocol
from bench.paper.lab import Lab
from bench.paper.protocol import ALGORITHMS, Trial
from graphl0.metrics import mcc

# The paper's figures by (p, n): the path; to a 1% gap; nodes; the root's time and gap.
_PAPER = {
    (100, 500): ("< 1", "18.6 s", "1,427", ""),
    (100, 1000): ("< 1", "19.3 s", "1,093", ""),
    (250, 500): ("1.2", "89.4 s", "6,561", ""),
    (250, 1000): ("1.1", "93.2 s", "5,797", ""),
    (500, 500): ("4.0", "212 s", "8,095", "1.2 s, 1.9%"),
    (500, 1000): ("4.2", "203 s", "7,933", "1.3 s, 1.8%"),
    (1000, 500): ("21.6", "(1.6%)", "15,239", "7.9 s, 2.5%"),
    (1000, 1000): ("20.3", "(1.1%)", "14,817", "6.1 s, 2.4%"),
    (2500, 500): ("145", "(3.1%)", "3,835", "99.2 s, 3.8%"),
    (2500, 1000): ("178", "(2.4%)", "3,471", "81.7 s, 3.6%"),
    (5000, 500): ("319", "(4.7%)", "127", "384 s, 5.2%"),
    (5000, 1000): ("452", "(4.3%)", "127", "412 s, 4.9%"),
}
_PAPER_BY_M = {
    500: ("77.8 s", "89.4 s", "97.9 s", "105.7 s"),
    1000: ("81.0 s", "93.2 s", "102.5 s", "108.4 s"),
}
_M_FACTORS = (1, 2, 5, 100)
_PAPER_BY_L2 = {
    0.01: "(2.3%)",
    0.05: "(1.2%)",
    0.1: "1508 s",
    0.2: "46.6 s",
    0.5: "9.6 s",
    1: "0.2 s",
}
_NO_FIGURES = ("",) * 4
_GAP = 0.01

_Case: TypeAlias = tuple[Trial, list[float]]  # With its l0 and l2.


def _tune(trial: Trial) -> Record:
    train, validation, truth = trial.draw()
    limit = protocol.big_m(truth)
    seconds, path = measure.timed(lambda: protocol.paper_path(protocol.as_given(train), limit))
    best = protocol.ranked(path, validation)[0]
    penalty = [best.penalty.l0, best.penalty.l2]
    return {"seconds": seconds, "penalty": penalty, "mcc": mcc(best, truth)}


def _full_grid(trial: Trial, time_limit: float) -> Record:
    train, _, truth = trial.draw()
    grid = instances.paper_grid(trial.p, trial.n)
    config = dataclasses.replace(protocol.PAPER_CONFIG, time_limit=time_limit)
    seconds, path = measure.timed(
        lambda: graphl0.fit_path(
            protocol.as_given(train), grid, grid, big_m=protocol.big_m(truth), config=config
        )
    )
    return {"seconds": seconds, "is_complete": len(path) == len(grid) ** 2}


def _certify(
    trial: Trial, penalty: list[float], factor: float, algorithm: str, **limits: Any
) -> Record:
    train, _, truth = trial.draw()
    price = graphl0.Penalty(penalty[0], penalty[1], big_m=protocol.big_m(truth, factor))
    seconds, result = measure.timed(
        lambda: protocol.solve(protocol.as_given(train), price, algorithm, **limits)
    )
    return protocol.summary(result, seconds)


def _heuristic(trial: Trial, penalty: list[float]) -> Record:
    train, _, truth = trial.draw()
    price = graphl0.Penalty(penalty[0], penalty[1], big_m=protocol.big_m(truth))
    result = graphl0.fit(protocol.as_given(train), price, config=protocol.FIT_CONFIG)
    return {"objective": result.objective}


def _solved(
    lab: Lab, cases: Sequence[_Case], algorithm: str, factor: float = 2, **limits: Any
) -> list[Record]:
    options: Record = {
        "gap_tol": _GAP,
        "time_limit": lab.plan.solve_limit * max(1, cases[0][0].p / 500),
    }
    options |= {"factor": factor, "algorithm": algorithm, **limits}
    return [
        lab.once("graphl0 solve", _certify, trial=trial, penalty=penalty, **options)
        for trial, penalty in cases
    ]


def _mean(runs: Sequence[Record], field: str, scale: float = 1) -> str:
    return plus_minus([scale * run[field] for run in runs], digits=2)


def time_or_gap(runs: Sequence[Record]) -> str:
    """Return the time if every run reached its gap, and otherwise the final gap in brackets."""
    reached = sum(run["is_certified"] for run in runs)
    if reached == len(runs):
        return f"{_mean(runs, 'seconds')} s"
    return f"({_mean(runs, 'gap', 100)}%{f'; {reached} reached 1%' if reached else ''})"


def _grid_point(trial: Trial, penalty: list[float]) -> str:
    """Name a penalty by its multiples of sqrt(log(p) / n)."""
    unit = math.sqrt(math.log(trial.p) / trial.n)
    return "({:.2g}, {:.2g})".format(*(value / unit for value in penalty)).replace("1e+02", "100")


def tuned(lab: Lab) -> None:
    """Tables 1 and 2, at the point of the paper's grid that validation picks."""
    plan, paths, certificates = lab.plan, [], []
    for p, n in itertools.product(plan.tuned_p, plan.timing_n):
        trials = [Trial(p, n, seed) for seed in range(plan.timing_seeds)]
        fits = [lab.once("graphl0 path", _tune, trial=trial) for trial in trials]
        whole = ""
        if p <= plan.full_grid_p:
            limit = plan.full_grid_limit
            run = lab.once("graphl0 full grid", _full_grid, trial=trials[0], time_limit=limit)
            whole = _mean([run], "seconds") if run["is_complete"] else f"over {limit:g}"
        paper = _PAPER.get((p, n), _NO_FIGURES)
        paths.append([p, n, paper[0], _mean(fits, "seconds"), whole, _mean(fits, "mcc")])

        # Seeds that pick different points pose very different problems, so each gets a row.
        groups: dict[str, list[_Case]] = defaultdict(list)
        for trial, fit in zip(trials, fits, strict=True):
            groups[_grid_point(trial, fit["penalty"])].append((trial, fit["penalty"]))
        for point, cases in groups.items():
            results = [time_or_gap(_solved(lab, cases, algorithm)) for algorithm in ALGORITHMS]
            certificates.append([p, n, point, len(cases), paper[1], *results])

    header = ["p", "n", "paper, s", "13 points, s", "all 16, s", "MCC of the pick"]
    lab.publish("paths", report.table(header, paths))
    header = ["p", "n", "pick", "seeds", "paper", *ALGORITHMS]
    lab.publish("tuned certificates", report.table(header, certificates))


def _fixed_cases(lab: Lab, p: int, n: int, l2: float | None = None) -> list[_Case]:
    l0, usual_l2 = instances.paper_penalty(p, n)
    seeds = range(lab.plan.timing_seeds)
    return [(Trial(p, n, seed, "largest"), [l0, l2 or usual_l2]) for seed in seeds]


def fixed(lab: Lab) -> None:
    """Table 2 and those of nodes and of the root, where root gaps are like the paper's."""
    certificates, trees = [], []
    for p, n in itertools.product(lab.plan.fixed_p, lab.plan.timing_n):
        cases, paper = _fixed_cases(lab, p, n), _PAPER.get((p, n), _NO_FIGURES)
        fits = [lab.once("graphl0 fit", _heuristic, trial=t, penalty=price) for t, price in cases]
        roots = _solved(lab, cases, "paper's algorithm", node_limit=1, time_limit=None)
        theirs, ours = (_solved(lab, cases, algorithm) for algorithm in ALGORITHMS)
        excess = max(
            1 - min(run["objective"] for run in runs) / runs[0]["objective"]
            for runs in zip(fits, theirs, ours, strict=True)
        )
        certificates.append([p, n, paper[1], *map(time_or_gap, (theirs, ours)), f"{excess:.3%}"])
        root = f"{_mean(roots, 'root_seconds')} s, {_mean(roots, 'gap', 100)}%"
        nodes = [_mean(theirs, "nodes"), _mean(ours, "column_nodes")]
        trees.append([p, n, paper[3], root, paper[2], *nodes])

    header = ["p", "n", "paper", *ALGORITHMS, "`fit` above the best found, at most"]
    lab.publish("fixed certificates", report.table(header, certificates))
    header = ["p", "n", "root, paper", "root, here", "nodes, paper", "nodes, its algorithm here"]
    lab.publish("trees", report.table([*header, "column nodes, default"], trees))


def by_big_m(lab: Lab) -> None:
    """Time to a 1% gap as M grows."""
    rows = []
    for n in lab.plan.timing_n:
        cases = _fixed_cases(lab, lab.plan.big_m_p, n)
        rows.append([n, "paper", *_PAPER_BY_M.get(n, ("",) * len(_M_FACTORS))])
        for algorithm in ALGORITHMS:
            runs = [_solved(lab, cases, algorithm, factor) for factor in _M_FACTORS]
            rows.append(["", algorithm, *map(time_or_gap, runs)])
    lab.publish("time by M", report.table(["n", "", *(f"a = {a}" for a in _M_FACTORS)], rows))


def by_l2(lab: Lab) -> None:
    """Time to a 1% gap as l2 grows."""
    rows = []
    for l2, paper in _PAPER_BY_L2.items():
        cases = _fixed_cases(lab, lab.plan.l2_p, lab.plan.timing_n[-1], l2)
        rows.append([l2, paper, *(time_or_gap(_solved(lab, cases, name)) for name in ALGORITHMS)])
    lab.publish("time by l2", report.table(["λ2", "paper", *ALGORITHMS], rows))
