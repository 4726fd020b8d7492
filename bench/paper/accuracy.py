"""Error, MCC and nonzeros against n (Section 5.1.2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import scipy.sparse

import graphl0
from bench.harness import report
from bench.harness.store import Record
from bench.paper import protocol, tuning
from bench.paper.lab import DEFAULT, FIT, SOLVE, Lab, line_style
from bench.paper.protocol import Trial
from graphl0.metrics import mcc, relative_error

_MODELS: dict[str, dict[str, Any]] = {
    "banded, k = 6": {"model": "banded", "k": 6, "cond": 100},
    "uniform, k = 5": {"k": 5, "cond": 200},
    "uniform, k = 10": {"k": 10, "cond": 200},
}
_MEASURES = {"error": "relative error", "mcc": "MCC", "nonzeros": "nonzeros"}

_Scores: TypeAlias = dict[str, dict[int, list[Record]]]  # By method, then n, then seed.


def _score(precision: scipy.sparse.csr_array, truth: scipy.sparse.csr_array) -> Record:
    return {
        "error": relative_error(precision, truth),
        "mcc": mcc(precision, truth),
        "nonzeros": precision.nnz,
        "true_nonzeros": truth.nnz,
    }


def _peer(peer: str, trial: Trial) -> Record:
    train, validation, truth = trial.draw()
    return {peer: _score(tuning.tune_peer(peer, train, validation), truth)}


def _default_grid(trial: Trial) -> Record:
    train, validation, truth = trial.draw()
    best = graphl0.fit_path(train, config=protocol.FIT_CONFIG).best(validation)
    return {DEFAULT: _score(best.precision, truth)}


def _paper_grid(trial: Trial, time_limit: float) -> Record:
    train, validation, truth = trial.draw()
    data = protocol.as_given(train)
    best = protocol.ranked(protocol.paper_path(data, protocol.big_m(truth)), validation)[0]
    solved = protocol.solve(
        data, best.penalty, warm_start=best, gap_tol=0.05, time_limit=time_limit
    )
    return {
        FIT: _score(best.precision, truth),
        SOLVE: _score(solved.precision, truth) | {"gap": solved.gap},
    }


def _collect(
    lab: Lab, trials: Sequence[Trial], peers: Sequence[str], *, has_paper_grid: bool
) -> _Scores:
    scores: _Scores = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        found = dict(lab.once("graphl0 default grid", _default_grid, is_timed=False, trial=trial))
        if has_paper_grid:
            limit = lab.plan.certify_limit
            found |= lab.once("graphl0 paper's grid", _paper_grid, trial=trial, time_limit=limit)
        for peer in peers:
            found |= lab.once("accuracy", _peer, is_timed=False, peer=peer, trial=trial)
        for method, score in found.items():
            scores[method][trial.n].append(score)
    return scores


def _cells(runs: list[Record]) -> list[str]:
    return [report.plus_minus([run[measure] for run in runs]) for measure in _MEASURES]


def against_n(lab: Lab) -> None:
    """The three models at p = 200."""
    plan, peers = lab.plan, tuning.installed_peers()
    results = {}
    for name, model in _MODELS.items():
        seeds = range(plan.accuracy_seeds)
        trials = [Trial(plan.accuracy_p, n, s, **model) for n in plan.accuracy_n for s in seeds]
        results[name] = _collect(lab, trials, peers, has_paper_grid=True)

    with lab.figure("accuracy", "Error, MCC and nonzeros against n", len(results), 3) as axes:
        panels = iter(axes)
        for name, scores in results.items():
            for (measure, label), ax in zip(_MEASURES.items(), panels, strict=False):
                for method, by_n in scores.items():
                    points = [[run[measure] for run in runs] for runs in by_n.values()]
                    means, errors = zip(*map(report.mean_and_error, points), strict=True)
                    ax.errorbar(list(by_n), means, errors, marker="o", **line_style(method))
                ax.set(title=name, xlabel="n", ylabel=label)
                if measure == "nonzeros":
                    true_count = scores[DEFAULT][plan.accuracy_n[0]][0]["true_nonzeros"]
                    ax.axhline(true_count, color="#888888", linestyle="--", label="truth")
                    ax.set_yscale("log")

    n = plan.accuracy_n[-1]
    rows = [
        [name if method == DEFAULT else "", method, *_cells(by_n[n])]
        for name, scores in results.items()
        for method, by_n in scores.items()
    ]
    gaps = [run["gap"] for s in results.values() for runs in s[SOLVE].values() for run in runs]
    lab.publish(
        "accuracy",
        f"{report.table([f'model, n = {n}', 'method', *_MEASURES.values()], rows)}\n\n"
        f"Over all n, `solve` reached its 5% gap within {plan.certify_limit:g} s in "
        f"{sum(gap <= 0.05 for gap in gaps)} of {len(gaps)} runs; "
        f"the worst gap was {max(gaps):.0%}.",
    )


def large(lab: Lab) -> None:
    """The uniform model at p = 3000."""
    plan = lab.plan
    trials = [
        Trial(plan.large_p, n, seed, cond=150)
        for n in plan.large_n
        for seed in range(plan.large_seeds)
    ]
    peers = [peer for peer in tuning.installed_peers() if peer == "glasso"]
    scores = _collect(lab, trials, peers, has_paper_grid=False)
    rows = [[n, method, *_cells(by_n[n])] for n in plan.large_n for method, by_n in scores.items()]
    true_count = scores[DEFAULT][plan.large_n[0]][0]["true_nonzeros"]
    text = report.table(["n", "method", *_MEASURES.values()], rows)
    lab.publish("large", f"{text}\n\nThe truth has about {round(true_count, -2):,} nonzeros.")
