"""Record the gap against time, for the default bound and for the paper's, and judge each target.

Every run has two threads and takes the data as they are. The default bound stops at its time limit
or at a fifth of its last target, and the paper's at a share of that limit.
"""

from __future__ import annotations

import argparse
import functools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn import datasets
from sklearn.preprocessing import scale

import graphl0
from bench import instances
from bench.harness import machine, plots, report, store
from bench.harness.report import number
from bench.harness.store import Record
from bench.instances import Array, Scaling


class Goal(NamedTuple):
    """A relative gap, to be reached within some seconds."""

    gap: float
    seconds: float


class Case(NamedTuple):
    """An instance and its targets. With no relative gap, the goal is an absolute one of 1e-6."""

    name: str
    samples: Callable[[], Array]
    penalty: tuple[float, float]
    goals: tuple[Goal, ...]
    best_known: float = math.inf
    is_plotted: bool = False


def _synthetic(p: int, n: int, unit: Scaling, seed: int, *goals: Goal) -> Case:
    def samples() -> Array:
        return instances.synthetic(p, n, unit=unit, seed=seed)[0]

    name = f"{'one scale' if unit == 'largest' else 'unit variances'}, p = {p:,}, n = {n:,}"
    is_plotted = (p, n) in {(250, 500), (1000, 1000)}
    return Case(name, samples, instances.paper_penalty(p, n), goals, is_plotted=is_plotted)


def cases(seed: int, stock_file: Path | None) -> Iterator[Case]:
    """Yield every instance."""
    for p in (100, 250, 500, 1000, 2500):
        for n in (500, 1000):
            fine = 0.004 if (p, n) in {(250, 500), (500, 500)} else 0.001
            yield _synthetic(p, n, "largest", seed, Goal(0.01, 10), Goal(fine, 60))
    small = _synthetic(100, 1000, "each", seed, Goal(1e-4, 1))
    yield small._replace(penalty=(small.penalty[0], 0.01))
    for p, n, gap in ((250, 500, 0.006), (500, 1000, 0.005), (1000, 1000, 0.012)):
        yield _synthetic(p, n, "each", seed, Goal(gap, 60))
    yield _synthetic(5000, 1000, "each", seed, Goal(0.005, 120))._replace(penalty=(0.02, 0.7))
    for name, load, price in (
        ("wine", datasets.load_wine, 0.05),
        ("diabetes", datasets.load_diabetes, 0.03),
    ):
        yield Case(name, functools.partial(scale, load().data), (price, price), (Goal(0, 10),))
    if stock_file is None:
        report.skip("the stocks", "pass --stocks FILE (docs/paper.md says how to make it).")
        return
    for p, l2, gap, best_known in (
        (30, 0.05, 1e-4, 19.8898),
        (50, 0.05, 5e-4, 29.9726),
        (100, 0.1, 0.006, 57.1249),
        (452, 0.5, 0.015, 234.5063),
    ):
        samples = functools.partial(instances.stocks, stock_file, slice(p))
        yield Case(f"{p} stocks", samples, (0.02, l2), (Goal(gap, 60),), best_known, p >= 100)


def run(case: Case, samples: Callable[[], Array], bound: str, seconds: float) -> Record:
    """Solve, and return the gap over time."""
    config = graphl0.SolveConfig(
        gap_tol=case.goals[-1].gap / 5,
        time_limit=seconds,
        bound=bound,
        threads=2,
        progress=False,
    )
    data = graphl0.Data.from_samples(samples(), standardize=False)
    result = graphl0.solve(data, graphl0.Penalty(*case.penalty), config=config)
    history = result.history[np.isfinite(result.history["lower_bound"])]
    upper, lower = history["objective"], history["lower_bound"]
    return {
        "seconds": history["elapsed"],
        "gaps": (upper - lower) / np.maximum(abs(upper), abs(lower)),
        "abs_gap": result.abs_gap,
        "objective": result.objective,
    }


def _percent(gap: float) -> str:
    return f"{number(100 * gap, 2)}%"


def _ending(record: Record) -> str:
    if not record["gaps"]:
        return "no bound"
    is_closed = record["abs_gap"] <= 1e-6
    gap = "closed" if is_closed else _percent(record["gaps"][-1])
    return f"{gap} at {number(record['seconds'][-1], 2)} s"


def _verdict(goal: Goal, record: Record) -> str:
    reached = [
        t for t, gap in zip(record["seconds"], record["gaps"], strict=True) if gap <= goal.gap
    ]
    if record["abs_gap"] <= 1e-6:
        reached.append(record["seconds"][-1])
    wanted = f"{f'{100 * goal.gap:g}%' if goal.gap else 'closed'} in {goal.seconds:g} s"
    if reached and reached[0] <= goal.seconds:
        return f"{wanted}: {number(reached[0], 2)} s"
    return f"{wanted}: **missed**"


def _row(case: Case, runs: dict[str, Record]) -> list[str]:
    ours = runs["auto"]
    verdicts = [_verdict(goal, ours) for goal in case.goals]
    if math.isfinite(case.best_known):
        mark = "" if ours["objective"] <= case.best_known else ", **missed**"
        verdicts.append(f"F ≤ {case.best_known}: {ours['objective']:.4f}{mark}")
    penalty = ", ".join(f"{value:.3g}" for value in case.penalty)
    return [case.name, penalty, "; ".join(verdicts), _ending(ours), _ending(runs["perspective"])]


def plot(file: Path, results: list[tuple[Case, dict[str, Record]]]) -> None:
    """Draw both gaps against time, a panel for each instance."""
    with plots.panels(file, rows=2, columns=3, height=2.4) as axes:
        shown = [result for result in results if result[0].is_plotted]
        for ax, (case, runs) in zip(axes, shown, strict=False):
            for (bound, record), colour in zip(runs.items(), plots.COLOURS[::2], strict=False):
                gaps, label = 100 * np.array(record["gaps"]), f'bound="{bound}"'
                ax.step(record["seconds"], gaps, where="post", color=colour, label=label)
            ax.set(title=case.name, xscale="log", yscale="log", ylim=(0.01, 20), xlim=(0.05, 70))
            ax.set(xlabel="seconds", ylabel="gap (%)")
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_major_formatter("{x:g}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.certificates", description=__doc__)
    parser.add_argument("--stocks", type=Path, metavar="FILE", help="daily prices, as CSV")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="TEXT", help="the instances named with this")
    parser.add_argument(
        "--perspective-share",
        type=float,
        default=1 / 6,
        help="of the time limit, for the paper's bound, though never under 10 s (default: a sixth)",
    )
    parser.add_argument("--write", action="store_true", help="write into docs/certificates.md")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    saved = store.Store.from_arguments(arguments, "certificates")

    results = []
    for case in cases(arguments.seed, arguments.stocks):
        if arguments.only not in case.name:
            continue
        samples, runs = functools.cache(case.samples), {}
        limit = case.goals[-1].seconds
        shorter = min(limit, max(10, arguments.perspective_share * limit))
        for bound, seconds in (("auto", limit), ("perspective", shorter)):
            key = f"{bound} {case.name}, seed {arguments.seed}, limit {seconds:g}"
            runs[bound] = saved.get(key, functools.partial(run, case, samples, bound, seconds))
        results.append((case, runs))

    page = report.DOCS / "certificates.md" if arguments.write else None
    header = ["data", "λ0, λ2", "target: time taken", "last gap", 'with `bound="perspective"`']
    text = report.table(header, [_row(case, runs) for case, runs in results])
    report.publish(page, "gaps", f"{text}\n\n{machine.describe('2', [])}")
    if page:
        plot(page.parent / "figures" / "certificates.png", results)


if __name__ == "__main__":
    main()
