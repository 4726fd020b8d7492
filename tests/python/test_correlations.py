"""Rank-based and pairwise correlations, against pandas and against the truth."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from estimator_helpers import chain, ignoring, with_gaps
from graphl0 import GraphL0, _engine

TIED = chain(120, 5).round(1)
TABLES = pytest.mark.parametrize("values", [TIED, with_gaps(TIED, 0.2)], ids=["whole", "gaps"])


def as_correlation(covariance):
    return covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))


def correlation(values, method):
    """With every edge and no penalty, the fitted covariance is the one that the solver saw."""
    model = GraphL0(0, 0, correlation=method, missing="pairwise").fit(values)
    return as_correlation(model.covariance_)


@TABLES
def test_pearson_is_that_of_pandas(values):
    found = correlation(values + 1e6, "pearson")
    np.testing.assert_allclose(found, pd.DataFrame(values).corr(), atol=1e-6)


@pytest.mark.parametrize("n", [16, 17, 300, 5000])
@pytest.mark.parametrize("decimals", [0, 1, 9])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_kendalls_tau_is_that_of_pandas(n, decimals, gaps):
    values = with_gaps(chain(n, 3, link=-0.3).round(decimals), gaps)
    expected = np.sin(np.pi / 2 * pd.DataFrame(values).corr("kendall"))
    np.testing.assert_allclose(correlation(values, "kendall"), expected, atol=1e-6)


@TABLES
def test_spearman_is_that_of_pandas_on_the_gaussian_scale(values):
    expected = 2 * np.sin(np.pi / 6 * pd.DataFrame(values).rank().corr())
    np.testing.assert_allclose(correlation(values, "spearman"), expected, atol=1e-6)


@TABLES
def test_the_nonparanormal_is_pearson_on_normal_scores(values):
    table = pd.DataFrame(values)
    expected = pd.DataFrame(scipy.stats.norm.ppf(table.rank() / (table.count() + 1))).corr()
    np.testing.assert_allclose(correlation(values, "nonparanormal"), expected, atol=1e-6)


def test_pairwise_correlations_hold_across_many_columns():
    values = with_gaps(chain(2000, 150), 0.1)
    model = GraphL0(l2=0, missing="pairwise").fit(values)
    kept, expected = model.precision_ != 0, pd.DataFrame(values).corr().to_numpy()
    assert kept[127, 128]
    np.testing.assert_allclose(as_correlation(model.covariance_)[kept], expected[kept], atol=1e-5)


@pytest.mark.parametrize("method", ["spearman", "kendall", "nonparanormal"])
def test_ranks_estimate_the_correlation_behind_skewed_margins(method):
    values = with_gaps(np.exp(3 * chain(100_000, 2)))
    assert correlation(values, method)[0, 1] == pytest.approx(0.6, abs=0.007)


@pytest.mark.parametrize("method", ["pearson", "spearman", "kendall", "nonparanormal"])
@ignoring("sample_size")
def test_a_pair_with_no_evidence_gets_zero(method):
    values = chain(12, 2)
    values[:6, 0], values[6:, 1] = np.nan, 1
    np.testing.assert_array_equal(correlation(values, method), np.eye(2))


def test_a_singular_matrix_needs_no_repair(recwarn):
    GraphL0().fit_covariance(np.corrcoef(chain(5, 40).T), 5)
    assert not any("indefinite" in str(warning.message) for warning in recwarn)


@pytest.mark.parametrize("has_lapack", [True, False])
def test_a_repair_is_about_as_small_as_any_can_be(has_lapack, monkeypatch):
    if not has_lapack:
        monkeypatch.setattr("graphl0._core.data.scipy_blas", lambda: _engine.Blas(*[None] * 4))
    matrix = np.corrcoef(chain(15, 20).T).round(2)
    eigenvalues = np.linalg.eigvalsh(matrix)
    with pytest.warns(UserWarning, match=f"least eigenvalue {eigenvalues[0]:.3g}"):
        repaired = GraphL0(0, 0).fit_covariance(matrix, 15).covariance_
    np.testing.assert_allclose(np.diag(repaired), 1, atol=1e-6)
    assert np.linalg.norm(repaired - matrix) < 5 * np.linalg.norm(eigenvalues[eigenvalues < 0])
