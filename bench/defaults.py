"""Defaults against defaults: `GraphL0CV()` and scikit-learn's `GraphicalLassoCV()`.

    python -m bench.defaults [--stocks PRICES.csv] [--write docs/defaults.md] [--quick]

Both run on one thread, one after the other on each instance. A run resumes from saved results,
but times are compared only on the instances where one run made both fits.
"""

from __future__ import annotations

import argparse
import functools
import math
import statistics
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import threadpoolctl
from sklearn.covariance import GraphicalLassoCV

import graphl0
from bench import instances
from bench.harness import machine, report, store
from bench.harness.store import Record, Store
from bench.instances import Array
from graphl0 import metrics

OURS, PEER = "GraphL0CV", "GraphicalLassoCV"
METHODS: dict[str, Callable[[], Any]] = {
    OURS: lambda: graphl0.GraphL0CV(threads=1),
    PEER: GraphicalLassoCV,
}
CRITERIA: dict[str, Callable[[], Any]] = {
    OURS: METHODS[OURS],
    "ebic": lambda: graphl0.GraphL0CV(criterion="ebic", threads=1),
    "stars": lambda: graphl0.GraphL0CV(criterion="stars", threads=1),
}
MODELS = (("banded", 6, 100), ("uniform", 5, 200), ("uniform", 10, 200))
HELD_OUT_ROWS = 1000
STOCK_DAYS = 250
THIS_RUN = uuid.uuid4().hex


class Instance(NamedTuple):
    setting: str
    key: str
    train: Array
    test: Array
    truth: Any = None


def synthetic(p: int, seeds: range) -> Iterator[Instance]:
    for seed in seeds:
        for model, k, cond in MODELS:
            for n in (p // 2, 3 * p // 2):
                train, test, truth = instances.synthetic(
                    p, max(n, HELD_OUT_ROWS), model=model, k=k, cond=cond, seed=seed
                )
                setting = f"{model}, k = {k}, n = {n}"
                yield Instance(setting, f"{setting}, p = {p}, seed {seed}", train[:n], test, truth)


def stocks(path: Path, p: int) -> Iterator[Instance]:
    """Fit one year or three, and score on the year after."""
    returns = instances.stocks(path, slice(p))
    test = returns[3 * STOCK_DAYS : 4 * STOCK_DAYS]
    for years in (1, 3):
        setting = f"{p} stocks, n = {years * STOCK_DAYS}"
        train = returns[(3 - years) * STOCK_DAYS : 3 * STOCK_DAYS]
        yield Instance(setting, f"{setting}, {path.name}", train, test)


def log_likelihood(precision: Array, deviations: Array) -> float:
    """Return the mean Gaussian log-density of centred rows; -inf unless positive definite."""
    try:
        root = scipy.linalg.cholesky(precision, lower=True)
    except np.linalg.LinAlgError:
        return -math.inf
    distance = ((deviations @ root) ** 2).sum(axis=1).mean()
    return float(np.log(np.diag(root)).sum() - (distance + len(root) * math.log(2 * math.pi)) / 2)


def shrunk(precision: Array, deviations: Array) -> Array:
    """The simplest repair: scale all edges by the one factor that fits the samples best."""
    diagonal = np.diag(np.diag(precision))
    trials = (diagonal + share * (precision - diagonal) for share in np.linspace(0, 1, 21))
    return np.asarray(max(trials, key=lambda trial: log_likelihood(trial, deviations)))


def measure(make: Callable[[], Any], instance: Instance) -> Record:
    with warnings.catch_warnings(), threadpoolctl.threadpool_limits(1):
        warnings.simplefilter("ignore")
        model = make()
        start = time.perf_counter()
        model.fit(instance.train)
        seconds = time.perf_counter() - start
    return {"seconds": seconds, "run": THIS_RUN, **accuracy(model, instance)}


def accuracy(model: Any, instance: Instance) -> Record:
    record: Record = {"edges": int(np.count_nonzero(np.triu(model.precision_, 1)))}
    estimates = {"": model.precision_}
    if hasattr(model, "result_"):
        raw = model.result_.precision.toarray()
        estimates |= {"raw ": raw, "shrunk ": shrunk(raw, instance.train - model.location_)}
    for prefix, precision in estimates.items():
        record[f"{prefix}likelihood"] = log_likelihood(precision, instance.test - model.location_)
        if instance.truth is not None:
            record[f"{prefix}error"] = metrics.relative_error(precision, instance.truth)
    if instance.truth is not None:
        record["mcc"] = metrics.mcc(model.precision_, instance.truth)
    return record


def edges_in_noise(seed: int) -> Record:
    X = np.random.default_rng(seed).standard_normal((200, 100))
    return {"edges": METHODS[OURS]().fit(X).result_.n_edges}


class Results:
    """The records of each method in each setting."""

    def __init__(self) -> None:
        self.settings: dict[str, dict[str, list[Record]]] = {}

    def add(self, setting: str, method: str, record: Record) -> None:
        self.settings.setdefault(setting, {}).setdefault(method, []).append(record)

    def mean(self, setting: str, method: str, field: str) -> float:
        records = self.settings[setting][method]
        return statistics.fmean(record.get(field, math.nan) for record in records)

    def timing(self, setting: str) -> list[str]:
        """Return the mean seconds, their ratio, and on how many instances they were measured."""
        both = zip(self.settings[setting][OURS], self.settings[setting][PEER], strict=True)
        seconds = [(a["seconds"], b["seconds"]) for a, b in both if a["run"] == b["run"]]
        if not seconds:
            return ["", "", "0"]
        ours, peer = np.mean(seconds, axis=0)
        return [f"{ours:.1f} / {peer:.1f}", f"{peer / ours:.1f}", str(len(seconds))]

    def cell(self, setting: str, form: str, *entries: tuple[str, str]) -> str:
        means = [self.mean(setting, method, field) for method, field in entries]
        return "" if math.isnan(means[0]) else " / ".join(format(mean, form) for mean in means)


def collect(cases: list[Instance], methods: dict[str, Callable[[], Any]], saved: Store) -> Results:
    results = Results()
    for case in cases:
        for method, make in methods.items():
            record = saved.get(f"{method}: {case.key}", functools.partial(measure, make, case))
            results.add(case.setting, method, record)
    return results


def comparison(results: Results) -> str:
    forms = {"mcc": ".3f", "error": ".3f", "likelihood": ".1f", "edges": ",.0f"}
    rows = [
        [
            setting,
            *(results.cell(setting, form, (OURS, f), (PEER, f)) for f, form in forms.items()),
            *results.timing(setting),
        ]
        for setting in results.settings
    ]
    header = ["setting", "MCC", "error", "log-likelihood", "edges"]
    return report.table([*header, "seconds", "times faster", "instances timed"], rows)


def repairs(results: Results) -> str:
    rows = [
        [
            setting,
            *(
                results.cell(
                    setting, form, *((OURS, way + field) for way in ("", "raw ", "shrunk "))
                )
                for field, form in (("error", ".3f"), ("likelihood", ".1f"))
            ),
        ]
        for setting in results.settings
    ]
    return report.table(["setting", "error", "log-likelihood"], rows)


def criteria(results: Results) -> str:
    forms = {"mcc": ".3f", "edges": ",.0f", "likelihood": ".1f"}
    rows = [
        [
            setting,
            *(
                results.cell(setting, form, *((method, field) for method in CRITERIA))
                for field, form in forms.items()
            ),
        ]
        for setting in results.settings
    ]
    return report.table(["setting", "MCC", "edges", "log-likelihood"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=Path, metavar="FILE", help="a CSV file of daily prices")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="p = 30 and one seed")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="the docs page to update")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    saved = Store.from_arguments(arguments, "defaults")
    p, count = (30, 1) if arguments.quick else (200, 5)
    seeds = range(arguments.first_seed, arguments.first_seed + count)

    cases = list(synthetic(p, seeds))
    if arguments.stocks:
        cases += stocks(arguments.stocks, p // 2)
    else:
        report.skip("the stock data", "give --stocks")
    results = collect(cases, METHODS, saved)
    one_of_each = {case.setting: case for case in reversed(cases)}
    by_criterion = collect([one_of_each[setting] for setting in results.settings], CRITERIA, saved)
    noise = [
        saved.get(f"{OURS}: noise, seed {seed}", functools.partial(edges_in_noise, seed))["edges"]
        for seed in range(seeds.start, seeds.start + 4 * count)
    ]

    summary = (
        f"{comparison(results)}\n\nOn pure noise (p = 100, n = 200), `GraphL0CV()` finds "
        f"{statistics.fmean(noise):.1f} edges on average over {len(noise)} seeds, and at most "
        f"{max(noise)}.\n\n{machine.describe(1, ['scikit-learn'])}"
    )
    report.publish(arguments.write, "comparison", summary)
    report.publish(arguments.write, "criteria", criteria(by_criterion))
    report.publish(arguments.write, "repairs", repairs(results))
    if warning := machine.blas_warning():
        print(warning)


if __name__ == "__main__":
    main()
