"""What runs in a child process: one tool on one saved instance."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import scipy.sparse

import graphl0
from bench import instances
from bench.harness import measure
from bench.harness.store import Record
from bench.instances import Array
from bench.peers import huge, l1
from graphl0.metrics import mcc

_REPEATS = 7
_GRAM_BLOCK = 10_000
_HUGE_METHODS = {"huge mb": "mb", "huge glasso": "glasso"}


def save_instance(path: Path, samples: Array, truth: scipy.sparse.csr_array | None) -> None:
    """Save an instance, so that making it adds nothing to a probe's time or peak memory."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if truth is not None:
        scipy.sparse.save_npz(path.with_suffix(".npz"), truth)
    unfinished = path.with_suffix(".part.npy")
    np.save(unfinished, samples)
    unfinished.replace(path)


def _accuracy(instance: Path, estimates: Sequence[scipy.sparse.csr_array]) -> Record:
    edges = [scipy.sparse.triu(estimate, 1).nnz for estimate in estimates]
    record: Record = {"edges": [min(edges), max(edges)], "points": len(estimates), "mcc": None}
    if instance.with_suffix(".npz").exists():
        truth = scipy.sparse.load_npz(instance.with_suffix(".npz"))
        record["mcc"] = max(mcc(estimate, truth) for estimate in estimates)
    return record


def _digest(results: Iterable[graphl0.Result]) -> str:
    digest = hashlib.sha256()
    for result in results:
        bounds = np.array([result.objective, result.lower_bound])
        for part in (result.precision.indices, result.precision.data, bounds):
            digest.update(part.tobytes())
    return digest.hexdigest()


def run_graphl0(
    instance: Path,
    *,
    threads: int,
    penalty: tuple[float, float] | None = None,
    memory_limit: int | None = None,
    solve_until: tuple[float, float] | None = None,
) -> Record:
    """Time the 16-point path; or `fit` at `penalty`; or `solve`, to a (gap, time limit)."""
    samples = np.load(instance)
    n, p = samples.shape
    config = graphl0.FitConfig(threads=threads, memory_limit=memory_limit, progress=False)

    def work() -> Sequence[graphl0.Result]:
        data = graphl0.Data.from_samples(samples, standardize=False, threads=threads)
        if penalty is None:
            return graphl0.fit_path(data, *instances.path_grid(p, n), config=config)
        if solve_until is None:
            return [graphl0.fit(data, graphl0.Penalty(*penalty), config=config)]
        limits = graphl0.SolveConfig(
            gap_tol=solve_until[0],
            time_limit=solve_until[1],
            threads=threads,
            memory_limit=memory_limit,
            progress=False,
        )
        return [graphl0.solve(data, graphl0.Penalty(*penalty), config=limits)]

    seconds, results = measure.timed(work, repeats=_REPEATS)
    peak = measure.peak_memory()
    return {
        "seconds": seconds,
        "peak_bytes": peak,
        "statuses": sorted({str(result.status) for result in results}),
        "gap": results[-1].gap,
        "digest": _digest(results),
        "simd": graphl0.build_info()["simd"],
        **_accuracy(instance, [result.precision for result in results]),
    }


def run_bootstrap(instance: Path, *, threads: int, local_search: bool, calls: int = 300) -> Record:
    """Time one `fit`, as the mean over resamples of the rows."""
    samples = np.load(instance)
    n, p = samples.shape
    resamples = list(samples[np.random.default_rng(0).integers(n, size=(calls, n))])
    penalty = graphl0.Penalty(4 * math.log(p) / n, 0.05)
    config = graphl0.FitConfig(threads=threads, local_search=local_search)
    seconds, results = measure.timed(
        lambda: [graphl0.fit(rows, penalty, config=config) for rows in resamples], repeats=_REPEATS
    )
    return {"seconds": seconds / calls, **_accuracy(instance, [r.precision for r in results])}


def run_estimator(instance: Path, *, kind: str, threads: int = 2) -> Record:
    """Time an estimator with no proof, or with "fit" the solver alone at `GraphL0`'s penalty."""
    samples = np.load(instance)
    n, p = samples.shape
    penalty = graphl0.Penalty(2 * math.log(n * p * p) / (n + 1), 2 / n)
    estimator = None if kind == "fit" else getattr(graphl0, kind)(certify=False, threads=threads)

    def work() -> graphl0.Result:
        if estimator is None:
            return graphl0.fit(samples, penalty, config=graphl0.FitConfig(threads=threads))
        result: graphl0.Result = estimator.fit(samples).result_
        return result

    seconds, result = measure.timed(work, repeats=3)
    peak = measure.peak_memory()
    return {"seconds": seconds, "peak_bytes": peak, **_accuracy(instance, [result.precision])}


def run_gram(instance: Path) -> Record:
    """Time X.T @ X. A large one goes by blocks of its upper triangle, for the same arithmetic."""
    samples = np.load(instance)
    blocks = np.array_split(samples, math.ceil(samples.shape[1] / _GRAM_BLOCK), axis=1)

    def multiply() -> None:
        for left, right in itertools.combinations_with_replacement(blocks, 2):
            np.matmul(left.T, right)

    return {"seconds": measure.timed(multiply, repeats=3 * _REPEATS)[0]}


def run_peer(instance: Path, *, tool: str, penalties: Sequence[float]) -> Record:
    """Time a peer's path, at the peer's default tolerance."""
    samples = np.load(instance)
    if tool in _HUGE_METHODS:
        seconds, estimates = huge.path(samples, _HUGE_METHODS[tool], penalties, repeats=3)
    else:
        prepare = l1.concord if tool == "CONCORD" else l1.sklearn_glasso
        prepare(np.eye(2))  # Imports the tool before the clock starts.

        def work() -> list[scipy.sparse.csr_array]:
            fits = map(prepare(np.corrcoef(samples, rowvar=False)), penalties)
            return [estimate for estimate in fits if estimate is not None]

        seconds, estimates = measure.timed(work, repeats=3)
    return {"seconds": seconds, **_accuracy(instance, estimates)}


def match_edges(instance: Path, *, tool: str, edges: Sequence[int]) -> Record:
    """Bisect for the penalty at which a method of huge finds each of these numbers of edges."""
    correlation = np.corrcoef(np.load(instance), rowvar=False)
    correlation = (correlation + correlation.T) / 2
    penalties = []
    for wanted in edges:
        dense, sparse = 0.0, 1.0
        for _ in range(9):
            middle = (dense + sparse) / 2
            estimate = huge.path(correlation, _HUGE_METHODS[tool], [middle])[1][0]
            if scipy.sparse.triu(estimate, 1).nnz > wanted:
                dense = middle
            else:
                sparse = middle
        penalties.append(sparse)
    return {"penalties": penalties}
