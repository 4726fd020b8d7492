"""Independent answers to compare the solver with, and problems to ask them about."""

import itertools
from dataclasses import dataclass, field

import numpy as np

import graphl0

# Every kind of bound that `solve` offers.
BOUNDS = ["perspective", "columns", "auto"]


def correlated(n, p, seed=0):
    """Return samples with a few strong dependencies and many weak ones."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(p) + rng.normal(size=(p, p)) * (rng.random((p, p)) < min(0.5, 2 / p))
    return rng.normal(size=(n, p)) @ mixing + 0.5 * rng.normal(size=(n, p))


def hard_problem():
    """Return data and a penalty that no run certifies, so that only a limit can end it."""
    data = graphl0.Data.from_samples(correlated(30, 60))
    return data, graphl0.Penalty(0.03, 0.01)


def assert_identical(a, b):
    assert (a.precision != b.precision).nnz == 0
    assert (a.objective, a.lower_bound, a.status) == (b.objective, b.lower_bound, b.status)


def support(result):
    return {(i, j) for i, j in zip(*result.precision.nonzero(), strict=True) if i < j}


@dataclass
class Problem:
    """The paper's problem on centred samples, with no standardising."""

    x: np.ndarray = field(repr=False)
    l0: float
    l2: float
    big_m: float | None = None
    forced: tuple = ()
    forbidden: tuple = ()
    weights: np.ndarray | None = None

    @property
    def p(self):
        return self.x.shape[1]

    @property
    def covariance(self):
        return np.cov(self.x, rowvar=False, bias=True)

    @property
    def pairs(self):
        return list(itertools.combinations(range(self.p), 2))

    def cost(self, pair):
        return self.l0 * (1 if self.weights is None else self.weights[pair])

    def arguments(self):
        penalty = graphl0.Penalty(
            self.l0,
            self.l2,
            big_m=self.big_m,
            forced=self.forced,
            forbidden=self.forbidden,
            l0_weights=self.weights,
        )
        return graphl0.Data.from_samples(self.x, standardize=False), penalty

    def smooth_part(self, theta):
        """Return the loss and ridge of a matrix, or of each in a stack."""
        diagonal = np.einsum("...ii->...i", theta)
        quadratic = (theta @ self.covariance * theta).sum(axis=-1)
        ridge = self.l2 * (np.triu(theta, 1) ** 2).sum(axis=(-1, -2))
        return (quadratic / diagonal - np.log(diagonal)).sum(axis=-1) + ridge

    def objective(self, theta):
        paid = [pair for pair in self.pairs if theta[pair] != 0 or pair in self.forced]
        return self.smooth_part(theta) + sum(map(self.cost, paid))

    def assert_feasible(self, result):
        theta = result.precision.toarray()
        assert np.array_equal(theta, theta.T)
        assert not any(theta[pair] for pair in self.forbidden)
        assert np.abs(np.triu(theta, 1)).max() <= (self.big_m or np.inf)
        assert abs(result.objective - self.objective(theta)) < 1e-9

    def optimum(self):
        """Return the least objective over all supports, each solved by itself."""
        free = [pair for pair in self.pairs if pair not in (*self.forced, *self.forbidden)]
        chosen = np.array(list(itertools.product([False, True], repeat=len(free))), dtype=bool)
        included = dict(zip(free, chosen.T, strict=True))
        included |= {pair: np.ones(len(chosen), dtype=bool) for pair in self.forced}
        costs = sum(self.cost(pair) * mask for pair, mask in included.items())

        theta = np.tile(np.diag(1 / np.diag(self.covariance)), (len(chosen), 1, 1))
        moving = np.arange(len(chosen))
        while moving.size:
            before = theta[moving]
            theta[moving] = self._sweep(before, {k: mask[moving] for k, mask in included.items()})
            moving = moving[np.abs(theta[moving] - before).max(axis=(1, 2)) > 1e-7]
        return (self.smooth_part(theta) + costs).min()

    def _sweep(self, theta, included):
        """Minimise over each entry in turn, for a stack of matrices at once."""
        theta, s, limit = theta.copy(), self.covariance, self.big_m or np.inf
        for (i, j), mask in included.items():
            slope = theta[:, i] @ s[j] / theta[:, i, i] + theta[:, j] @ s[i] / theta[:, j, j]
            curvature = s[j, j] / theta[:, i, i] + s[i, i] / theta[:, j, j]
            best = (curvature * theta[:, i, j] - slope) / (curvature + self.l2)
            theta[:, i, j] = theta[:, j, i] = mask * np.clip(best, -limit, limit)
        for i in range(self.p):
            theta[:, i, i] = 0
            rest = (theta[:, i] @ s * theta[:, i]).sum(axis=1)
            theta[:, i, i] = (1 + np.sqrt(1 + 4 * s[i, i] * rest)) / (2 * s[i, i])
        return theta

    def conic_optimum(self):
        """Return the optimum of the perspective relaxation, from a conic solver."""
        import cvxpy as cp

        root = (self.x - self.x.mean(axis=0)) / np.sqrt(len(self.x))
        theta = cp.Variable((self.p, self.p), symmetric=True)
        total = sum(
            cp.quad_over_lin(root @ theta[:, i], theta[i, i]) - cp.log(theta[i, i])
            for i in range(self.p)
        )
        constraints = [theta[pair] == 0 for pair in self.forbidden]
        for pair in sorted(set(self.pairs) - set(self.forbidden)):
            z = cp.Variable(nonneg=True)
            constraints.append(z == 1 if pair in self.forced else z <= 1)
            total += self.cost(pair) * z
            if self.l2:
                total += self.l2 * cp.quad_over_lin(theta[pair], z)
            if self.big_m:
                constraints.append(cp.abs(theta[pair]) <= self.big_m * z)
        tolerances = dict.fromkeys(["tol_feas", "tol_gap_abs", "tol_gap_rel"], 1e-7)
        return cp.Problem(cp.Minimize(total), constraints).solve(solver=cp.CLARABEL, **tolerances)


def random_problem(seed, p, *, prior=False):
    """Draw a problem from any regime that has a bound: a ridge, a limit, or both."""
    rng = np.random.default_rng(seed)
    x = correlated(rng.choice([p, 2 * p, 40]), p, seed)
    x = x / x.std(axis=0) * rng.uniform(0.6, 1.6, p)
    l0, l2 = 10 ** rng.uniform(-1.7, -0.3), 10 ** rng.uniform(-1.5, 0.3)
    limit = rng.uniform(0.2, 2)
    problem = Problem(x, l0, *[(l2, None), (l2, limit), (0.0, limit)][seed % 3])
    if prior:
        pairs = [problem.pairs[k] for k in rng.permutation(len(problem.pairs))]
        problem.forced, problem.forbidden = tuple(pairs[: p // 3]), tuple(pairs[p // 3 : p - 1])
        weights = np.triu(rng.uniform(0.2, 3, (p, p)), 1)
        weights[pairs[-1]] *= rng.integers(2)
        problem.weights = weights + weights.T
    return problem
