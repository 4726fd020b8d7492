"""Time for a path and for a certificate (Section 5.1.1; Appendices C.2 and C.3)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from bench.harness import measure, report
from bench.harness.report import plus_minus
from bench.harness.store import Record
from bench.instances import Scaling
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
_GAP = 0.01
UNIT: Scaling = "largest"


def _tune(trial: Trial, factor: float, l2: float | None) -> Record:
    train, validation, truth = trial.draw()
    limit = protocol.big_m(truth, factor)
    seconds, path = measure.timed(
        lambda: protocol.paper_path(protocol.as_given(train), limit, [l2] if l2 else None)
    )
    best = path.best(validation)
    return {
        "seconds": seconds,
        "penalty": [best.penalty.l0, best.penalty.l2, limit],
        "objective": best.objective,
        "edges": best.n_edges,
        "mcc": mcc(best, truth),
        "unconverged": sum(result.status != "converged" for result in path),
    }


def tuned(lab: Lab, trial: Trial, factor: float = 2, l2: float | None = None) -> Record:
    """Return the point of the paper's grid that validation picks, and the path's time."""
    return lab.once("graphl0 path", _tune, trial=trial, factor=factor, l2=l2)


def _certify(trial: Trial, penalty: list[float], algorithm: str, **limits: Any) -> Record:
    train = trial.draw()[0]
    seconds, result = measure.timed(
        lambda: protocol.solve(
            protocol.as_given(train), protocol.penalty(*penalty), algorithm, **limits
        )
    )
    return protocol.summary(result, seconds)


def _certified(lab: Lab, trials: Sequence[Trial], algorithm: str, **tuning: Any) -> list[Record]:
    return [
        lab.once(
            "graphl0 solve",
            _certify,
            trial=trial,
            penalty=tuned(lab, trial, **tuning)["penalty"],
            algorithm=algorithm,
            gap_tol=_GAP,
            time_limit=lab.plan.solve_limit,
        )
        for trial in trials
    ]


def _root(lab: Lab, trial: Trial) -> Record:
    options: Record = {"algorithm": "paper's algorithm", "node_limit": 1, "time_limit": None}
    penalty = tuned(lab, trial)["penalty"]
    return lab.once("graphl0 root", _certify, trial=trial, penalty=penalty, **options)


def _mean(runs: Sequence[Record], field: str, scale: float = 1, digits: int = 2) -> str:
    return plus_minus([scale * run[field] for run in runs], digits)


def time_or_gap(runs: Sequence[Record]) -> str:
    """Return the time if every run reached its gap, and otherwise the final gap in brackets."""
    reached = sum(run["is_certified"] for run in runs)
    if reached == len(runs):
        return f"{_mean(runs, 'seconds')} s"
    return f"({_mean(runs, 'gap', 100)}%{f'; {reached} reached' if reached else ''})"


def _trials(lab: Lab, p: int, n: int, unit: Scaling = UNIT) -> list[Trial]:
    return [Trial(p, n, seed, unit) for seed in range(lab.plan.timing_seeds)]


def tables(lab: Lab) -> None:
    """Tables 1 and 2, and those of nodes and of the root."""
    paths, certificates, trees = [], [], []
    for p, n in itertools.product(lab.plan.timing_p, lab.plan.timing_n):
        trials, paper = _trials(lab, p, n), _PAPER.get((p, n), ("",) * 4)
        fits = [tuned(lab, trial) for trial in trials]
        roots = [_root(lab, trial) for trial in trials]
        theirs, ours = (_certified(lab, trials, algorithm) for algorithm in ALGORITHMS)
        excess = max(
            fit["objective"] / min(run["objective"] for run in runs) - 1
            for fit, *runs in zip(fits, theirs, ours, strict=True)
        )
        chosen = [_mean(fits, "edges"), _mean(fits, "mcc")]
        paths.append([p, n, paper[0], _mean(fits, "seconds"), *chosen])
        certificates.append([p, n, paper[1], *map(time_or_gap, (theirs, ours)), f"{excess:.3%}"])
        root = f"{_mean(roots, 'root_seconds')} s, {_mean(roots, 'gap', 100)}%"
        nodes = [_mean(theirs, "nodes"), _mean(ours, "column_nodes")]
        trees.append([p, n, paper[3], root, paper[2], *nodes])

    header = ["p", "n", "paper, s", "here, s", "edges chosen", "their MCC"]
    lab.publish("paths", report.table(header, paths))
    header = ["p", "n", "paper", *ALGORITHMS, "`fit` above the best found, at most"]
    lab.publish("certificates", report.table(header, certificates))
    header = ["p", "n", "root, paper", "root, here", "nodes, paper", "nodes, its algorithm here"]
    lab.publish("trees", report.table([*header, "column nodes, default"], trees))


def by_big_m(lab: Lab) -> None:
    """Time to a 1% gap as M grows."""
    rows = []
    for n in lab.plan.timing_n:
        trials = _trials(lab, lab.plan.big_m_p, n)
        rows.append([n, "paper", *_PAPER_BY_M.get(n, ("",) * len(_M_FACTORS))])
        for algorithm in ALGORITHMS:
            runs = [_certified(lab, trials, algorithm, factor=factor) for factor in _M_FACTORS]
            rows.append(["", algorithm, *map(time_or_gap, runs)])
    lab.publish("time by M", report.table(["n", "", *(f"a = {a}" for a in _M_FACTORS)], rows))


def by_l2(lab: Lab) -> None:
    """Time to a 1% gap as l2 grows."""
    trials = _trials(lab, lab.plan.l2_p, lab.plan.timing_n[-1])
    rows = [
        [l2, paper, *(time_or_gap(_certified(lab, trials, name, l2=l2)) for name in ALGORITHMS)]
        for l2, paper in _PAPER_BY_L2.items()
    ]
    lab.publish("time by l2", report.table(["λ2", "paper", *ALGORITHMS], rows))
