"""Record the gap on real tables, in edge prices: the absolute gap divided by l0.

Each table is solved twice at the l0 of the extended BIC: on unit variances with the estimators'
slight ridge, and on the conditional scale with l2 = 1. A run has two threads, and stops at its time
limit or at a gap of one edge price.
"""

from __future__ import annotations

import argparse
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import graphl0
from bench import instances
from bench.harness import machine, report, store
from bench.harness.report import number
from bench.harness.store import Record
from bench.instances import Array

FILES = {
    "bfi": "personality ratings, in the first 25 columns",
    "ptsd": "symptom ratings",
    "amgut": "counts of gut microbes",
    "stocks": "daily prices",
    "riboflavin": "log gene expression",
}


def tables(name: str, file: Path) -> Iterator[tuple[str, Array]]:
    """Yield the tables that are cut from one file."""
    if name == "stocks":
        for p in (100, 452):
            yield f"stocks-{p}", instances.stocks(file, slice(p))
        return
    frame = pd.read_csv(file)
    samples = (frame.iloc[:, :25] if name == "bfi" else frame).dropna().to_numpy(float)
    if name == "riboflavin":
        most_variable = np.argsort(-samples.var(axis=0))
        for p in (100, 1000):
            yield f"riboflavin-{p}", samples[:, np.sort(most_variable[:p])]
    else:
        yield name, np.log1p(samples) if name == "amgut" else samples


def penalty_for(samples: Array, l2: float) -> graphl0.Penalty:
    """Return the penalty that charges an edge what the extended BIC does."""
    n, p = samples.shape
    return graphl0.Penalty(2 * (math.log(n) + 2 * math.log(p)) / n / (1 + l2 / 2), l2)


def run(samples: Array, is_conditional: bool, seconds: float) -> Record:
    """Solve, and return the gap over time."""
    data = graphl0.Data.from_samples(samples, standardize="conditional" if is_conditional else True)
    penalty = penalty_for(samples, 1 if is_conditional else 2 / len(samples))
    config = graphl0.SolveConfig(
        gap_tol=0, edge_gap_tol=1, time_limit=seconds, threads=2, progress=False
    )
    result = graphl0.solve(data, penalty, config=config)
    history = result.history
    return {
        "seconds": history["elapsed"],
        "gaps": (history["objective"] - history["lower_bound"]) / penalty.l0,
        "edges": result.n_edges,
    }


def _cells(record: Record) -> list[str]:
    early = [gap for t, gap in zip(record["seconds"], record["gaps"], strict=True) if t <= 1]
    last = f"{number(record['gaps'][-1], 2)} at {number(record['seconds'][-1], 2)} s"
    return [f"{record['edges']:,}", number(early[-1], 2), last]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.real", description=__doc__)
    for name, content in FILES.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=f"{content}, as CSV")
    parser.add_argument("--seconds", type=float, default=20, help="for each run (default: 20)")
    parser.add_argument("--write", action="store_true", help="write into docs/certificates.md")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    saved = store.Store.from_arguments(arguments, "real")

    rows = []
    for source in FILES:
        file = getattr(arguments, source)
        if file is None:
            report.skip(source, f"pass --{source} FILE (docs/certificates.md has the sources).")
            continue
        for name, samples in tables(source, file):
            for label, is_conditional in (("unit, 2/n", False), ("conditional, 1", True)):
                solve = functools.partial(run, samples, is_conditional, arguments.seconds)
                record = saved.get(f"{name}, {label}, limit {arguments.seconds:g}", solve)
                rows.append([name, "{:,} x {:,}".format(*samples.shape), label, *_cells(record)])

    page = report.DOCS / "certificates.md" if arguments.write else None
    header = ["table", "n x p", "scale, λ2", "edges", "gap after 1 s", "last gap"]
    report.publish(page, "real", f"{report.table(header, rows)}\n\n{machine.describe('2', [])}")


if __name__ == "__main__":
    main()
