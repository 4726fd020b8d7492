"""The effect of l2 and of M on the validation loss (Appendix C.4)."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

import graphl0
from bench.harness import plots
from bench.harness.store import Record
from bench.paper import protocol
from bench.paper.lab import Lab
from bench.paper.protocol import Trial
from graphl0.metrics import validation_loss

_L2 = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_M_FACTORS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.2, 1.0, 5.0)


def _loss_by_l2(trial: Trial, values: tuple[float, ...]) -> Record:
    """Hold l0 at the best of the default grid, and vary l2."""
    train, validation, _ = trial.draw()
    best = graphl0.fit_path(train, config=protocol.PAPER_CONFIG).best(validation)
    path = graphl0.fit_path(train, [best.penalty.l0], values, config=protocol.PAPER_CONFIG)
    return {"losses": [validation_loss(result, validation) for result in path]}


def _loss_by_big_m(trial: Trial, values: tuple[float, ...]) -> Record:
    train, validation, truth = trial.draw()
    data = protocol.as_given(train)
    paths = (protocol.paper_path(data, protocol.big_m(truth, factor)) for factor in values)
    return {"losses": [min(validation_loss(fit, validation) for fit in path) for path in paths]}


def _draw(ax: Axes, values: tuple[float, ...], runs: list[Record]) -> float:
    """Plot each run's loss above its own least, since runs differ by far more. Return the best."""
    losses = np.array([run["losses"] for run in runs])
    excess = losses - losses.min(axis=1, keepdims=True)
    plots.means(ax, values, excess.T.tolist())
    ax.set(xscale="log", ylabel="validation loss above the least")
    return values[int(np.argmin(excess.mean(axis=0)))]


def validation(lab: Lab) -> None:
    """Both effects, on the uniform model with k = 10."""
    plan = lab.plan
    small, larger = plan.accuracy_n[:2]
    cases = [
        (small, _loss_by_l2, _L2, "λ2"),
        (larger, _loss_by_l2, _L2, "λ2"),
        (larger, _loss_by_big_m, _M_FACTORS, "M / largest true entry"),
    ]
    with lab.figure("shrinkage", "Validation loss against λ2 and M", 1, len(cases)) as axes:
        for ax, (n, compute, values, label) in zip(axes, cases, strict=True):
            trials = [
                Trial(plan.accuracy_p, n, seed, cond=200) for seed in range(plan.shrinkage_seeds)
            ]
            name = f"graphl0 {compute.__name__.lstrip('_')}"
            runs = [lab.once(name, compute, is_timed=False, trial=t, values=values) for t in trials]
            ax.set(xlabel=label, title=f"n = {n}: least at {_draw(ax, values, runs):g}")
