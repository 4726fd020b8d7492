"""The 16-point path, against the peers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench import instances, peers
from bench.harness import report
from bench.harness.report import number
from bench.harness.store import Record
from bench.speed import probes
from bench.speed.session import Session, Target

# Each peer, and what must be installed for it.
PEERS = {"huge mb": "huge", "huge glasso": "huge", "scikit-learn": "sklearn", "CONCORD": "gconcord"}
ONE_THREAD, TWO_THREADS, GRAM = "graphl0, 1 thread", "graphl0, 2 threads", "one Gram"
_POINTS = 16


def _matching_penalties(p: int, n: int) -> list[float]:
    """Return l1 penalties that admit a pair to the empty graph over the range that ours do.

    A pair of correlation r enters an l1 path at r, and ours once 4 r² / (2 + l2) exceeds l0.
    """
    l0, l2 = instances.path_grid(p, n)
    ends = [math.sqrt(pick(l0) * (2 + pick(l2))) / 2 for pick in (max, min)]
    return list(map(float, np.geomspace(ends[0], ends[1], _POINTS)))


def _available(session: Session) -> list[str]:
    return [tool for tool in session.tools if peers.is_installed(PEERS[tool])]


def _ours(session: Session, instance: Path) -> dict[str, Callable[[], Record]]:
    return {
        GRAM: partial(session.gram, instance),
        TWO_THREADS: partial(session.ours, instance, threads=2),
        ONE_THREAD: partial(session.ours, instance, threads=1),
    }


def _peer(
    session: Session, instance: Path, tool: str, penalties: list[float]
) -> Callable[[], Record]:
    return partial(session.peer, probes.run_peer, instance, tool=tool, penalties=penalties)


def _lead(work: str, runs: dict[str, Record], tool: str, factor: float) -> Target:
    wanted = "faster than" if factor == 1 else f"{factor:g} times as fast as"
    target = f"one thread: {wanted} {tool}"
    if tool not in runs:
        return Target(work, target, "not run", None)
    ratio = runs[tool]["seconds"] / runs[ONE_THREAD]["seconds"]
    if runs[tool].get("is_capped"):
        return Target(work, target, f"over {number(ratio)} times", ratio >= factor or None)
    return Target(work, target, f"{number(ratio)} times", ratio >= factor)


def grams(work: str, run: Record, gram: Record, limit: float) -> Target:
    """Judge a time in Grams. A run that did not converge misses, however fast."""
    ratio = run["seconds"] / gram["seconds"]
    has_converged = run["statuses"] == ["converged"]
    measured = f"{number(ratio)} Grams ({number(run['seconds'])} s)"
    if not has_converged:
        measured += f", {', '.join(run['statuses'])}"
    return Target(work, f"at most {limit:g} Grams", measured, ratio <= limit and has_converged)


def synthetic_path(session: Session, full_p: int) -> Iterator[Target]:
    """The path on the uniform model."""
    p, n = session.size(full_p), session.size(1000)
    instance, work = session.synthetic(p, n), f"path, p = {p:,}, n = {n:,}"
    measures = _ours(session, instance)
    for tool in _available(session):
        if tool in session.too_slow:
            report.skip(f"{tool} at p = {p:,}", "it passed --time-cap on fewer variables.")
            continue
        measures[tool] = _peer(session, instance, tool, _matching_penalties(p, n))
    runs = session.paths[f"p = {p:,}, n = {n:,}"] = session.in_turns("path", measures)
    session.too_slow |= {tool for tool, run in runs.items() if run.get("is_capped")}

    ours = runs[TWO_THREADS]
    yield grams(work, ours, runs[GRAM], 30 if full_p == 1000 else 15)
    yield Target(work, "best MCC at least 0.95", f"{ours['mcc']:.3f}", ours["mcc"] >= 0.95)
    if full_p == 1000:
        yield _lead(work, runs, "huge mb", 5)
        yield _lead(work, runs, "huge glasso", 15)
    else:
        limit = 8 * (1.5 * p * p + n * p)
        yield Target(
            work,
            f"memory under 1.5 S plus the data ({limit / 1e6:,.0f} MB)",
            f"{ours['own_bytes'] / 1e6:,.0f} MB; {ours['peak_bytes'] / 1e6:,.0f} MB with Python",
            ours["own_bytes"] < limit,
        )


def stock_path(session: Session) -> Iterator[Target]:
    """The path on stock returns, with huge's penalties set to span the same edge counts."""
    if session.stock_file is None:
        report.skip("the stock path", "pass --stocks FILE (docs/paper.md says how to make it).")
        return
    samples = instances.stocks(session.stock_file, slice(50 if session.is_quick else None))
    instance, name = session.stocks(samples), f"{samples.shape[1]} stocks, n = {len(samples):,}"
    measures = _ours(session, instance)
    edges = measures[TWO_THREADS]()["edges"]
    for tool in _available(session):
        if PEERS[tool] != "huge":
            continue
        ends = session.peer(probes.match_edges, instance, tool=tool, edges=edges)
        if ends.get("is_capped"):
            report.skip(f"{tool} on stocks", "matching its edge counts needs a larger --time-cap.")
            continue
        first, last = ends["penalties"]
        penalties = list(map(float, np.geomspace(first, last, _POINTS)))
        measures[tool] = _peer(session, instance, tool, penalties)
    runs = session.paths[name] = session.in_turns("path", measures)
    yield _lead(f"path, {name}", runs, "huge mb", 1)
