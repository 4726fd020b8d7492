"""The estimators inside nilearn and skfolio."""

import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.model_selection import GridSearchCV

from estimator_helpers import chain, ignoring, named
from graphl0 import GraphL0, GraphL0Bayes, GraphL0CV
from graphl0.skfolio import GraphL0Covariance

SUBJECTS = [chain(200, 5, seed) for seed in range(2)]
RETURNS = named(0.01 * chain(300, 6) * np.linspace(1, 2, 6))


def test_nilearn_gives_our_partial_correlations():
    measure = ConnectivityMeasure(cov_estimator=GraphL0CV(), kind="partial correlation")
    for matrix, series in zip(measure.fit_transform(SUBJECTS), SUBJECTS, strict=True):
        np.testing.assert_allclose(matrix, GraphL0CV().fit(series).partial_correlations_, atol=1e-9)


@pytest.mark.parametrize("kind", ["correlation", "covariance", "precision", "tangent"])
def test_nilearn_takes_every_kind(kind):
    matrices = ConnectivityMeasure(cov_estimator=GraphL0(), kind=kind).fit_transform(SUBJECTS)
    assert matrices.shape == (2, 5, 5)
    assert np.isfinite(matrices).all()


def test_skfolio_finds_the_minimum_variance_portfolio_of_our_estimate():
    prior = EmpiricalPrior(covariance_estimator=GraphL0Covariance())
    portfolio = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None).fit(RETURNS)
    weights = GraphL0CV().fit(RETURNS).precision_.sum(axis=1)
    np.testing.assert_allclose(portfolio.weights_, weights / weights.sum(), atol=1e-4)


def test_the_adapter_predicts_from_the_average_over_graphs():
    covariance = GraphL0Covariance(GraphL0Bayes()).fit(RETURNS).covariance_
    averaged = GraphL0Bayes().fit(RETURNS).averaged_precision_
    np.testing.assert_allclose(covariance @ averaged, np.eye(6), atol=1e-8)


@ignoring("empty_graph", "sample_size")
def test_the_adapter_can_be_tuned_and_scored():
    search = GridSearchCV(GraphL0Covariance(GraphL0()), {"estimator__l0": [5, 0.1]}, cv=2)
    best = search.fit(RETURNS).best_estimator_
    assert best.estimator_.l0_ == 0.1
    assert list(best.feature_names_in_) == list("abcdef")
    assert best.score(RETURNS) == pytest.approx(best.estimator_.score(RETURNS))
    with pytest.raises(TypeError, match="estimator must be"):
        GraphL0Covariance("lasso").fit(RETURNS)
