"""The parts of bench/defaults.py on which its figures rest."""

import numpy as np
import pytest
import scipy.stats

from bench import defaults
from estimator_helpers import chain


def test_the_likelihood_is_the_gaussian_density_or_nothing():
    rows, covariance = chain(20), np.cov(chain(seed=1).T)
    expected = scipy.stats.multivariate_normal(cov=covariance).logpdf(rows).mean()
    assert defaults.log_likelihood(np.linalg.inv(covariance), rows) == pytest.approx(expected)
    assert defaults.log_likelihood(np.ones((6, 6)) - 0.5 * np.eye(6), rows) == -np.inf


def test_times_are_compared_only_within_one_run():
    results = defaults.Results()
    for seconds, run in ((1, "first"), (0.01, "second"), (3, "second")):
        results.add("setting", defaults.OURS, {"seconds": seconds, "run": run})
    for seconds, run in ((10, "first"), (99, "first"), (20, "second")):
        results.add("setting", defaults.PEER, {"seconds": seconds, "run": run})
    assert results.timing("setting") == ["2.0 / 15.0", "7.5", "2"]
