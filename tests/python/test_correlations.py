"""Rank-based and pairwise correlations, against pandas and against the truth."""

import numpy as np
import pandas as pd
import pytest

from estimator_helpers import chain, with_gaps
from graphl0._estimators import correlation
from graphl0._estimators.repair import repair

TIED = chain(120, 5).round(1)
TABLES = pytest.mark.parametrize("values", [TIED, with_gaps(TIED, 0.3)], ids=["whole", "gaps"])


@TABLES
def test_pearson_is_that_of_pandas(values):
    found = correlation.correlate(values + 1e6, "pearson", True)
    np.testing.assert_allclose(found, pd.DataFrame(values).corr(), atol=1e-9)
    np.testing.assert_array_equal(found, found.T)


@TABLES
@pytest.mark.parametrize("way", ["_kendall_by_sorting", "_kendall_by_products"])
def test_both_ways_to_kendalls_tau_give_that_of_pandas(values, way):
    expected = pd.DataFrame(values).corr("kendall")
    np.testing.assert_allclose(getattr(correlation, way)(values), expected, atol=1e-12)


def test_spearman_is_that_of_pandas_on_the_gaussian_scale():
    expected = 2 * np.sin(np.pi / 6 * pd.DataFrame(TIED).corr("spearman"))
    np.testing.assert_allclose(correlation.correlate(TIED, "spearman", True), expected)


@pytest.mark.parametrize("method", ["spearman", "kendall", "nonparanormal"])
def test_ranks_estimate_the_correlation_behind_skewed_margins(method):
    values = with_gaps(np.exp(3 * chain(100_000, 2)))
    assert correlation.correlate(values, method, True)[0, 1] == pytest.approx(0.6, abs=0.007)


@pytest.mark.parametrize("method", correlation.CORRELATIONS)
def test_a_pair_with_no_evidence_gets_zero(method):
    values = chain(12, 3)
    values[:6, 0] = values[8:, 1] = np.nan
    values[6:, 2] = 1
    np.testing.assert_array_equal(correlation.correlate(values, method, True)[0], [1, 0, 0])


def test_a_singular_matrix_needs_no_repair():
    matrix = np.corrcoef(chain(5, 40).T)
    assert repair(matrix).correlation is matrix


def test_a_repair_is_about_as_small_as_any_can_be():
    matrix = np.corrcoef(chain(15, 20).T).round(2)
    eigenvalues, repaired = np.linalg.eigvalsh(matrix), repair(matrix)
    assert repaired.least_eigenvalue == pytest.approx(eigenvalues[0])
    assert np.linalg.eigvalsh(repaired.correlation)[0] > 0
    np.testing.assert_array_equal(np.diag(repaired.correlation), 1)
    least_distance = np.linalg.norm(eigenvalues[eigenvalues < 0])
    assert np.linalg.norm(repaired.correlation - matrix) < 5 * least_distance
