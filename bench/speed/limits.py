"""graphl0 alone: very wide data, threads, small calls, growth, and vector kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from bench import instances
from bench.harness.report import number
from bench.harness.store import Record
from bench.speed import probes
from bench.speed.paths import grams
from bench.speed.session import Session, Target

_BYTES_PER_VARIABLE = 24_000  # A memory limit of 1.2 GB at p = 50,000.


def _wide(session: Session, full_p: int, l2: float = 0.01, **options: Any) -> Record:
    p, n = session.size(full_p), session.size(500)
    options.setdefault("memory_limit", _BYTES_PER_VARIABLE * p)  # Too small for S past p = 3000.
    options.setdefault("threads", 2)
    return session.ours(session.wide(p, n), penalty=(8 * math.log(p) / n, l2), **options)


def _path(session: Session, full_p: int, full_n: int = 1000, **options: Any) -> Record:
    options.setdefault("threads", 2)
    return session.ours(session.synthetic(session.size(full_p), session.size(full_n)), **options)


def _solve(session: Session, **options: Any) -> Record:
    """Solve to a fixed gap, so that the work does not depend on the clock."""
    p, n = session.size(500), 500
    return session.ours(
        session.synthetic(p, n, unit="largest"),
        penalty=instances.paper_penalty(p, n),
        solve_until=(0.005, 1.0 if session.is_quick else 60.0),
        **options,
    )


def _peak(work: str, run: Record, gigabytes: float) -> Target:
    peak = run["peak_bytes"] / 1e9
    measured = f"{number(peak)} GB, {'with' if run['holds_gram'] else 'without'} S"
    target = f"process under {gigabytes:g} GB, no p × p array"
    return Target(work, target, measured, peak <= gigabytes and not run["holds_gram"])


def wide_fit(session: Session) -> Iterator[Target]:
    """One fit where S does not fit in memory."""
    p, n = session.size(50_000), session.size(500)
    work, run = f"`fit`, p = {p:,}, n = {n}", _wide(session, 50_000)
    yield grams(work, run, session.gram(session.wide(p, n)), 4)
    yield _peak(work, run, 2)
    yield Target(work, "MCC", f"{run['mcc']:.3f}", None)


def wide_solve(session: Session) -> Iterator[Target]:
    """A certificate where S does not fit in memory. It stops at a 1% gap or near the limit."""
    work = f"`solve`, p = {session.size(50_000):,}, n = {session.size(500)}"
    limit: dict[str, Any] = {} if session.is_quick else {"memory_limit": 2_000_000_000}
    run = _wide(session, 50_000, 2.0, solve_until=(0.01, 2 if session.is_quick else 570), **limit)
    measured = f"gap {number(100 * run['gap'])}% in {number(run['seconds'])} s"
    is_met = math.isfinite(run["gap"]) and run["seconds"] <= 600
    yield Target(work, "a finite gap in 10 minutes", measured, is_met)
    yield _peak(work, run, 3)


def estimators(session: Session) -> Iterator[Target]:
    """The estimators' defaults, against the solver alone."""
    for kind, model, full_p, most_fits, most_gigabytes in (
        ("GraphL0", session.wide, 8000, 5, 0.6),
        ("GraphL0", session.wide, 50_000, None, 2),
        ("GraphL0", session.synthetic, 1000, None, None),
        ("GraphL0CV", session.wide, 4000, None, None),
        ("GraphL0Bayes", session.wide, 10_000, 20, 1),
    ):
        is_wide = model == session.wide
        p, n = session.size(full_p), session.size(500 if is_wide else 1000)
        probe = partial(session.probe, "graphl0", probes.run_estimator, model(p, n))
        measures = {name: partial(probe, kind=name) for name in (kind, "fit")}
        if full_p > 10_000:  # Once is enough, at minutes each.
            run, alone = (measure() for measure in measures.values())
        else:
            run, alone = session.in_turns("estimators", measures).values()
        work = f"`{kind}` with no proof, {'banded' if is_wide else 'uniform'}, p = {p:,}, n = {n:,}"
        fits, peak = run["seconds"] / alone["seconds"], run["peak_bytes"] / 1e9
        target = f"at most {most_fits} times `fit`" if most_fits else "time"
        measured = f"{number(fits)} times `fit` ({number(run['seconds'])} s)"
        yield Target(work, target, measured, fits <= most_fits if most_fits else None)
        if most_gigabytes:
            target = f"process under {most_gigabytes:g} GB"
            yield Target(work, target, f"{number(peak)} GB", peak <= most_gigabytes)


def threads(session: Session) -> Iterator[Target]:
    """Two threads against one."""
    works: dict[str, Callable[..., Record]] = {
        f"path, p = {session.size(1000):,}": partial(_path, session, 1000),
        f"path, p = {session.size(5000):,}": partial(_path, session, 5000),
        f"`solve` to 0.5%, p = {session.size(500)}": partial(_solve, session),
    }
    for work, run in works.items():
        measures = {count: partial(run, threads=count) for count in (1, 2)}
        one, two = session.in_turns("threads", measures).values()
        ratio, is_same = one["seconds"] / two["seconds"], one["digest"] == two["digest"]
        measured = f"{ratio:.2f} times, {'identical' if is_same else 'different'}"
        measured += f"; {two['busy_cores']:.2f} cores busy"
        if "time_limit" in one["statuses"] + two["statuses"]:
            measured += ", cut short by the time limit"
        target = "two threads 1.7 times as fast as one, identical"
        yield Target(work, target, measured, ratio >= 1.7 and is_same)


def small(session: Session) -> Iterator[Target]:
    """The cost of a call."""
    instance = session.synthetic(20, 200, k=4, cond=10)
    probe = partial(session.probe, "graphl0", probes.run_bootstrap, instance, threads=2)
    measures = {searches: partial(probe, local_search=searches) for searches in (True, False)}
    for searches, run in session.in_turns("small", measures).items():
        work = "`fit`, p = 20, n = 200" + ("" if searches else ", `local_search=False`")
        measured = "{} ms, {} to {} edges".format(number(1000 * run["seconds"]), *run["edges"])
        is_met = run["seconds"] < 3e-4 if searches else None  # The target is for the defaults.
        yield Target(work, "under 0.3 ms a call", measured, is_met)


def scaling(session: Session) -> Iterator[Target]:
    """Ten times the variables, or ten times the samples."""
    cases = [
        ("path", (500, 1000), (5000, 1000)),
        ("path", (1000, 1000), (1000, 10_000)),
        ("`fit` without S", (5000, 500), (50_000, 500)),
    ]
    for kind, before, after in cases:
        is_path = kind == "path"
        runs = [_path(session, p, n) if is_path else _wide(session, p) for p, n in (before, after)]
        grows = 0 if before[0] != after[0] else 1
        ends = [f"{session.size(sizes[grows]):,}" for sizes in (before, after)]
        work = f"{kind}, {'pn'[grows]} from {ends[0]} to {ends[1]}"
        laws = {
            ("time", "seconds"): [n * p * p for p, n in (before, after)],
            ("memory", "own_bytes"): [n * p + is_path * p * p for p, n in (before, after)],
        }
        for (name, field), law in laws.items():
            growth, limit = runs[1][field] / runs[0][field], law[1] / law[0]
            target = f"{name} grows at most {limit:.3g} times"
            yield Target(work, target, f"{number(growth)} times", growth <= limit)


def simd(session: Session) -> Iterator[Target]:
    """What the vector kernels gain on one thread. The BLAS keeps its own kernels throughout."""
    works: dict[str, Callable[..., Record]] = {
        f"path, p = {session.size(1000):,}": partial(_path, session, 1000),
        f"`fit` without S, p = {session.size(5000):,}": partial(_wide, session, 5000),
        f"`solve` to 0.5%, p = {session.size(500)}": partial(_solve, session),
    }
    for work, run in works.items():
        measures = {level: partial(run, threads=1, simd=level) for level in ("baseline", None)}
        plain, vector = session.in_turns("simd", measures).values()
        measured = f"{plain['seconds'] / vector['seconds']:.2f} times with {vector['simd']}"
        yield Target(work, "gain over `GRAPHL0_SIMD=baseline`", measured, None)
