"""The paper's mixed-integer model (its perspective formulation), solved by SCIP."""

from __future__ import annotations

import itertools
import math

import numpy as np

from bench.harness.store import Record
from bench.instances import Array


def solve(
    samples: Array, l0: float, l2: float, big_m: float, *, gap: float, time_limit: float
) -> Record:
    """Return SCIP's bounds and time on the centred, unstandardised samples."""
    from pyscipopt import Model, log, quicksum

    n, p = samples.shape
    factor = np.linalg.qr((samples - samples.mean(axis=0)) / math.sqrt(n), mode="r")
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": time_limit})

    theta = {(i, i): model.addVar(lb=1e-6) for i in range(p)}
    costs = []
    for i, j in itertools.combinations(range(p), 2):
        entry = theta[i, j] = theta[j, i] = model.addVar(lb=-big_m, ub=big_m)
        is_edge, square = model.addVar(vtype="B"), model.addVar(ub=big_m**2)
        model.addCons(entry <= big_m * is_edge)
        model.addCons(-entry <= big_m * is_edge)
        model.addCons(entry * entry <= square * is_edge)
        costs.append(l0 * is_edge + l2 * square)
    for i in range(p):
        residuals = [model.addVar(lb=None) for _ in factor]
        for residual, row in zip(residuals, factor, strict=True):
            model.addCons(residual == quicksum(row[j] * theta[j, i] for j in range(p) if row[j]))
        ratio, minus_log = model.addVar(), model.addVar(lb=None)
        model.addCons(quicksum(r * r for r in residuals) <= ratio * theta[i, i])
        model.addCons(minus_log + log(theta[i, i]) >= 0)
        costs.append(ratio + minus_log)
    model.setObjective(quicksum(costs))
    model.optimize()

    def finite(bound: float) -> float:
        return math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound

    return {
        "objective": finite(model.getPrimalbound()),
        "lower_bound": finite(model.getDualbound()),
        "seconds": model.getSolvingTime(),
        "is_certified": model.getStatus() in ("optimal", "gaplimit"),
    }
