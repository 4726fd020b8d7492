"""How `GraphL0CV` chooses its penalty."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import sklearn
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    PredefinedSplit,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import graphl0
from estimator_helpers import (
    MAKERS,
    assert_same_fit,
    assert_valid,
    chain,
    ignoring,
    links,
    pairs,
    with_gaps,
)
from graphl0 import GraphL0, GraphL0CV, datasets, metrics

X = chain()
L0S = [3.0, 0.1, 0.0001]
quick = MAKERS["cv"]


def log_conditional_density(result, rows):
    """Score each variable by the normal law that the others give it."""
    precision, deviations = result.precision.toarray(), rows - result.location
    diagonal = np.diag(precision)
    residuals = deviations @ precision / diagonal
    return scipy.stats.norm.logpdf(residuals, scale=diagonal**-0.5).sum(axis=1).mean()


@pytest.mark.parametrize(
    "splitter",
    [KFold(3), TimeSeriesSplit(2), PredefinedSplit([-1] * 300 + [0] * 100), GroupKFold(2)],
    ids=lambda splitter: type(splitter).__name__,
)
@pytest.mark.filterwarnings("ignore:the best l0")
def test_scores_are_held_out_densities(splitter):
    samples, groups = 2 * X + 5, np.arange(400) % 4 if type(splitter) is GroupKFold else None
    model = GraphL0CV(L0S, [0.01, 0.3], cv=splitter).fit(samples, groups=groups)
    table = pd.DataFrame(model.cv_results_)
    assert len(table) == 6
    for k, (train, test) in enumerate(splitter.split(samples, groups=groups)):
        for row in table.itertuples():
            result = graphl0.fit(samples[train], graphl0.Penalty(row.l0, row.l2))
            expected = log_conditional_density(result, samples[test])
            assert getattr(row, f"split{k}_test_score") == pytest.approx(expected, abs=5e-3)
    best = table.loc[table["mean_test_score"].idxmax()]
    assert (model.l0_, model.l2_, model.best_index_) == (best["l0"], best["l2"], best.name)
    assert_same_fit(model, GraphL0(model.l0_, model.l2_).fit(samples))


@pytest.mark.parametrize("options", [{}, {"correlation": "spearman"}, {"missing": "pairwise"}])
def test_one_held_out_row_is_enough(options):
    samples = chain(30, 3, link=0.7)
    samples[::7, 0] = np.nan if "missing" in options else 0
    model = GraphL0CV([50, 0.2], [0.1], cv=LeaveOneOut(), **options)
    with pytest.warns(UserWarning, match="low end"):
        model.fit(samples)
    assert model.l0_ == 0.2


def test_metadata_reach_the_splitter():
    sites = np.arange(400) % 4
    expected = quick(cv=list(GroupKFold(2).split(X, groups=sites))).fit(X).cv_results_
    with pytest.raises(ValueError, match="site, which can reach the splitter only after"):
        quick(cv=GroupKFold(2)).fit(X, site=sites)
    with sklearn.config_context(enable_metadata_routing=True):
        unchanged = StandardScaler(with_mean=False, with_std=False)
        by_alias = GroupKFold(2).set_split_request(groups="site")
        for model in (
            quick(cv=GroupKFold(2)).fit(X, groups=sites),
            quick(cv=by_alias).fit(X, site=sites),
            make_pipeline(unchanged, quick(cv=GroupKFold(2))).fit(X, groups=sites)[-1],
            make_pipeline(unchanged, quick(cv=by_alias)).fit(X, site=sites)[-1],
            make_pipeline(quick(cv=GroupKFold(2)).set_fit_request(groups=True)).fit(
                X, groups=sites
            )[0],
        ):
            np.testing.assert_equal(model.cv_results_, expected)
        with pytest.raises(TypeError, match="unexpected argument"):
            quick().fit(X, site=sites)


def test_splits_count_the_rows_as_given_when_some_are_dropped():
    samples, fold = with_gaps(X, 0.03), np.array([-1] * 300 + [0] * 100)
    kept = ~np.isnan(samples).any(axis=1)
    dropped = quick(cv=PredefinedSplit(fold), missing="drop").fit(samples)
    by_hand = quick(cv=PredefinedSplit(fold[kept])).fit(samples[kept])
    np.testing.assert_equal(dropped.cv_results_, by_hand.cv_results_)
    assert_same_fit(quick(missing="drop").fit(samples), quick().fit(samples[kept]))


@ignoring("sample_size", "empty_graph")
def test_ebic_is_the_gaussian_deviance_and_the_price_of_the_edges():
    model = GraphL0CV(L0S, criterion="ebic", ebic_gamma=0.3).fit(3 * X)
    for l0, l2, count, ebic in pd.DataFrame(model.cv_results_).itertuples(index=False):
        deviance = -2 * 400 * GraphL0(l0, l2).fit(3 * X).score(3 * X)
        assert ebic == pytest.approx(deviance + count * (np.log(400) + 1.2 * np.log(6)))
    assert pairs(model) == links()


def test_a_covariance_is_judged_by_ebic():
    with pytest.warns(UserWarning, match="needs samples"):
        model = GraphL0CV().fit_covariance(np.cov(X.T), n_samples=400)
    assert_same_fit(model, GraphL0CV(criterion="ebic").fit_covariance(np.cov(X.T), n_samples=400))
    assert pairs(model) == links()


def test_stars_passes_over_real_edges_that_enter_together():
    model = GraphL0CV(criterion="stars", stars_threshold=0.03).fit(chain(400, 15))
    instability, best = model.cv_results_["instability"], model.best_index_
    assert instability[:best].max() > 0.03 >= instability[best]
    assert (instability[best + 1 :] > 0.03).all()
    assert pairs(model) == links(15)


def test_stars_is_not_taken_in_by_the_complete_graph():
    model = GraphL0CV([5, 0.2, 0.01, 0], criterion="stars").fit(X)
    assert model.cv_results_["instability"][-1] == 0
    assert pairs(model) == links()


@ignoring("sample_size", "empty_graph")
def test_the_instability_of_one_pair_is_twice_the_variance_of_its_presence():
    samples = chain(200, 2, link=0.3)
    gain = -2 * np.log(1 - np.corrcoef(samples.T)[0, 1] ** 2)
    table = GraphL0CV([gain], [0], criterion="stars").fit(samples).cv_results_
    share = table["n_edges"][0]
    assert 0 < share < 1
    assert table["instability"][0] == pytest.approx(2 * share * (1 - share))


@pytest.mark.parametrize("criterion", ["cv", "ebic", "stars"])
def test_the_defaults_find_a_known_graph(criterion):
    samples, truth = datasets.make_uniform(500, 30, degree=3, condition_number=10, random_state=0)
    model = GraphL0CV(criterion=criterion).fit(samples)
    assert metrics.mcc(model.precision_, truth) > 0.85
    assert metrics.relative_error(model.precision_, truth) < 0.15
    assert model.cv_results_["n_edges"][0] < 0.5
    assert_valid(model)


def test_the_grid_follows_the_units_when_they_are_kept():
    plain, scaled = (quick(standardize=False).fit(factor * X) for factor in (1, 1e-3))
    assert pairs(plain) == pairs(scaled) >= links()
    assert scaled.l2_ == pytest.approx(1e-12 * plain.l2_, rel=1e-6, abs=0)


def test_the_grid_follows_the_weights():
    plain, weighted = quick().fit(X), quick(l0_weights=np.full((6, 6), 1000.0)).fit(X)
    assert weighted.l0_ == pytest.approx(plain.l0_ / 1000)
    assert pairs(weighted) == pairs(plain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l0s": []}, "l0s is empty"),
        ({"l0s": 1}, "l0s must be at least 2"),
        ({"l0s": 0.1}, r"l0s must be .* a list"),
        ({"l2s": [0.1, -1]}, "each value of l2s"),
        ({"criterion": "aic"}, "criterion must be one of"),
        ({"ebic_gamma": -1}, "ebic_gamma"),
        ({"criterion": "stars", "stars_threshold": 5}, "stars_threshold"),
        ({"cv": [([0], [1])]}, "no split with at least 2 rows"),
        ({"l0_weights": -np.ones((6, 6))}, "l0_weights must be finite, not negative"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        GraphL0CV(**options).fit(X)
