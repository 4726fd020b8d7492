"""Ratings, counts, covariates and the automatic choice, against SciPy, NumPy and the truth."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from scipy.stats import multivariate_normal, norm

import graphl0
from estimator_helpers import MAKERS, assert_same_fit, chain, links, named, pairs, with_gaps
from graphl0 import DataWarning, GraphL0, GraphL0CV, edge_stability

X = chain(600)
both = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
pytestmark = pytest.mark.filterwarnings("ignore:the best l0")


def seen_by_the_solver(values, method, **fitting):
    model = GraphL0(0, 0, correlation=method, missing="pairwise").fit(values, **fitting)
    return model.covariance_ / np.sqrt(np.outer(*[np.diag(model.covariance_)] * 2))


def rated(values, cuts=(-1, -0.2, 0.5, 1.3)):
    return np.digitize(values, cuts).astype(float)


def intervals(column):
    """Return the latent interval of each rating, from the column's margin."""
    seen = np.sort(column[~np.isnan(column)])
    shares = (np.searchsorted(seen, column, side) / len(seen) for side in ("left", "right"))
    return np.column_stack([norm.ppf(share).clip(-9, 9) for share in shares])


def likeliest(loss):
    options = {"method": "bounded", "bounds": (-0.995, 0.995), "options": {"xatol": 1e-7}}
    return scipy.optimize.minimize_scalar(loss, **options).x


@pytest.mark.parametrize("link", [-0.9, 0.1, 0.6, 0.97])
@pytest.mark.parametrize("cuts", [[0.4], [-1, -0.2, 0.5, 2.4]], ids=["binary", "rare-category"])
def test_polychoric_maximises_the_bivariate_normal_likelihood(link, cuts):
    latent = chain(4000, 2, link=link)
    table = with_gaps(np.column_stack([rated(latent[:, 0], cuts), rated(latent[:, 1])]), 0.1)
    boxes = np.hstack([intervals(column) for column in table.T])[~np.isnan(table).any(axis=1)]
    boxes, counts = np.unique(boxes, axis=0, return_counts=True)

    def loss(rho):
        normal = multivariate_normal(cov=[[1, rho], [rho, 1]])
        cells = normal.cdf(boxes[:, 1::2], lower_limit=boxes[:, ::2])
        return -counts @ np.log(np.maximum(cells, 1e-300))

    assert seen_by_the_solver(table, "polychoric")[0, 1] == pytest.approx(likeliest(loss), abs=1e-4)


@pytest.mark.parametrize("link", [-0.95, 0.2, 0.7])
def test_mixed_columns_get_polyserial_and_pearson(link):
    table = chain(400, 3, link=link)
    table[:, 1] = rated(table[:, 1])
    z, box = (table[:, 0] - table[:, 0].mean()) / table[:, 0].std(), intervals(table[:, 1])

    def loss(rho):
        below = norm.cdf((box - rho * z[:, None]) / np.sqrt(1 - rho**2))
        return -np.log(np.maximum(np.diff(below), 1e-300)).sum()

    found = seen_by_the_solver(table * [7, 1, 1], "polychoric")
    assert found[0, 1] == pytest.approx(likeliest(loss), abs=1e-4)
    assert found[0, 2] == pytest.approx(np.corrcoef(table.T)[0, 2], abs=1e-5)


@pytest.mark.filterwarnings("ignore::graphl0.DataWarning")
def test_rare_answers_that_never_meet_are_no_strong_edge():
    table = np.zeros((200, 2))
    table[[3, 50, 90], 0] = table[[7, 120, 160, 170], 1] = 1
    assert -0.3 < seen_by_the_solver(table, "polychoric")[0, 1] <= 0


@both
def test_polychoric_removes_the_false_edges_that_coarse_ratings_give(make):
    table = chain(5000, link=0.75)
    table[:, 1::2] = table[:, 1::2] > 0.3
    model = make(correlation="polychoric").fit(table)
    assert abs(np.triu(model.partial_correlations_, 2)).max() < 0.1
    assert np.triu(make().fit(table).partial_correlations_, 2).max() > 0.2
    assert model.result_.n_samples < 0.8 * len(table)


def test_few_rows_get_only_part_of_the_correction_and_no_false_edges():
    table = (chain(250, 40, link=0.7) > 0.3).astype(float)
    model = GraphL0(correlation="polychoric").fit(table)
    assert "% of the correction" in model.correlation_reason_
    assert len(pairs(model) ^ links(40)) <= 4
    assert "%" not in GraphL0(correlation="polychoric").fit(rated(X)).correlation_reason_


def test_ordered_categoricals_are_ratings_whatever_their_categories():
    codes = rated(X).astype(int)
    codes[:5, 0] = -1
    scale = ["never", "rarely", "sometimes", "often", "always"]
    table = named(codes).apply(lambda c: pd.Categorical.from_codes(c, scale, ordered=True))
    table["b"] = table["b"].cat.set_categories(["unused", *scale[:2], "nor this", *scale[2:]])
    table["c"] = codes[:, 2] + 1
    options = {"correlation": "polychoric", "missing": "pairwise"}
    found = GraphL0(**options).fit(table)
    expected = GraphL0(**options).fit(np.where(codes < 0, np.nan, codes))
    np.testing.assert_allclose(found.partial_correlations_, expected.partial_correlations_, 1e-6)
    assert table["a"].dtype == "category"
    assert np.isfinite(found.score(table))


def counted(n=500, p=20, seed=0):
    random = np.random.default_rng(seed)
    shares = np.exp(1.5 * chain(n, p, seed, -0.5) + random.normal(size=p))
    depths = (10 ** random.uniform(2.3, 4.3, n)).astype(int)
    return random.multinomial(depths, shares / shares.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("model", [GraphL0, GraphL0CV])
def test_log_ratios_find_the_graph_behind_counts(model):
    counts = counted()
    assert (counts == 0).mean() > 0.05
    fitted = model(correlation="clr").fit(counts)
    assert len(pairs(fitted)) < 2 * 19
    assert {tuple(edge)[:2] for edge in fitted.edges()[:19]} == links(20)
    assert_same_fit(model(correlation="clr").fit(scipy.sparse.csr_array(counts)), fitted)
    assert fitted.score(counts) > fitted.score(counts[:, ::-1])


def test_log_ratios_of_shares_ignore_the_totals():
    shares = np.exp(chain(500, 25, link=-0.5))
    plain = GraphL0(correlation="clr").fit(shares)
    closed = GraphL0(correlation="clr").fit(shares / shares.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(closed.precision_, plain.precision_, atol=1e-6)
    assert pairs(closed) == links(25)
    assert closed.score(1000 * shares) == pytest.approx(closed.score(shares))


def test_log_ratios_refuse_what_is_no_count():
    counts = named(counted()).rename("s{}".format)
    counts.loc["s7"] = 0
    with pytest.raises(ValueError, match="only zeros in row 's7'"):
        GraphL0(correlation="clr").fit(counts)
    assert GraphL0(correlation="clr", missing="drop").fit(counts).result_.n_samples == 499
    with pytest.raises(ValueError, match=r"column 'a' holds -.*never negative"):
        GraphL0(correlation="clr").fit(named(X))


def test_an_empty_sample_is_named():
    shares = named(X.copy()).rename("s{}".format)
    shares.loc["s7"] = np.nan
    with pytest.raises(ValueError, match=r"only NaN .* row 's7'"):
        GraphL0().fit(shares)


WILD = np.where(np.arange(X.size).reshape(X.shape) == 20, 1e20, X)


@both
@pytest.mark.parametrize(
    ("table", "expected", "reason"),
    [
        (X, "pearson", "no ratings"),
        (WILD, "nonparanormal", "wild values in column 'c'"),
        (np.exp(X), "nonparanormal", "skew"),
        (rated(X), "polychoric", "ratings in columns 'a', 'b'"),
    ],
    ids=["clean", "wild", "skewed", "ratings"],
)
def test_auto_says_what_it_chose_and_why(make, table, expected, reason):
    model = make(correlation="auto").fit(named(table))
    assert model.correlation_ == expected
    assert reason in model.correlation_reason_
    assert_same_fit(model, make(correlation=expected).fit(table))


def test_auto_ranks_wild_measurements_beside_ratings():
    table = np.column_stack([WILD[:, :3], rated(X[:, 3:])])
    assert pairs(GraphL0(correlation="auto").fit(table)) == links()


def test_auto_only_suggests_log_ratios():
    with pytest.warns(DataWarning, match=r"\[compositional\].*clr"):
        assert GraphL0(correlation="auto").fit(counted()).correlation_ == "nonparanormal"


@pytest.mark.parametrize("kind", ["clean", "skewed", "adjusted"])
def test_auto_needs_no_square_array(kind):
    table = chain(100, 3000, link=0.8)
    model = GraphL0(correlation="auto", memory_limit=150_000_000)
    age = np.random.default_rng(1).normal(size=100) if kind == "adjusted" else None
    model.fit(np.exp(table) if kind == "skewed" else table, covariates=age)
    assert model.result_.n_edges > 2500
    with pytest.raises(ValueError, match="p x p"):
        model.set_params(correlation="spearman").fit(table)


@pytest.mark.parametrize(("method", "table"), [("polychoric", rated(X)), ("clr", counted())])
def test_threads_change_nothing(method, table):
    fits = [MAKERS["cv"](correlation=method, threads=k).fit(table) for k in (1, 3)]
    assert_same_fit(*fits)


RANDOM = np.random.default_rng(4)
AGE, SITE = RANDOM.normal(50, 10, len(X)), RANDOM.integers(4, size=len(X))
CONFOUNDED = X + 0.08 * AGE[:, None] + np.array([1, -1, -1, 1])[SITE, None]
COVARIATES = pd.DataFrame({"age": AGE, "place": np.array(list("nesw"))[SITE]})


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_covariates_leave_the_correlations_of_least_squares_residuals(gaps):
    table, design = with_gaps(CONFOUNDED, gaps), np.column_stack([AGE, np.eye(4)[SITE]])
    residuals = table.copy()
    for column in residuals.T:
        seen = ~np.isnan(column)
        column -= design @ np.linalg.lstsq(design[seen], column[seen], rcond=None)[0]
    found = seen_by_the_solver(table, "pearson", covariates=COVARIATES)
    np.testing.assert_allclose(found, pd.DataFrame(residuals).corr(), atol=1e-6)
    model = GraphL0(0, 0, missing="pairwise").fit(table, covariates=COVARIATES)
    np.testing.assert_allclose(model.location_, np.nanmean(table, axis=0))
    np.testing.assert_allclose(np.diag(model.covariance_), np.nanvar(residuals, axis=0), 1e-5)


@pytest.mark.parametrize(
    "form",
    [
        lambda table: (table.join(COVARIATES), ["age", "place"]),
        lambda table: (table.assign(age=AGE, code=SITE + 1), ["code", "age"]),
        lambda table: (table, COVARIATES.astype({"place": "category"})[::-1]),
        lambda table: (table, COVARIATES.assign(again=2 * AGE, one=1).to_numpy()),
        lambda table: (np.column_stack([table, AGE, SITE]), [6, 7]),
    ],
    ids=["names", "numbered-sites", "other-order", "redundant", "positions"],
)
def test_every_form_of_covariates_gives_the_same_fit(form):
    table, covariates = form(named(CONFOUNDED))
    model = GraphL0().fit(table, covariates=covariates)
    assert (model.result_.n_samples, pairs(model)) == (len(X) - 4, links())
    expected = GraphL0().fit(CONFOUNDED, covariates=COVARIATES)
    np.testing.assert_allclose(model.precision_, expected.precision_, atol=1e-8)


@both
@pytest.mark.parametrize("method", ["pearson", "spearman", "kendall", "auto", "polychoric"])
def test_covariates_work_with_every_correlation(make, method):
    table = rated(CONFOUNDED, [2.5, 3.5, 4.5, 5.5]) if method == "polychoric" else CONFOUNDED
    found = make(correlation=method).fit(table, covariates=COVARIATES).partial_correlations_
    truth = GraphL0().fit(X).partial_correlations_
    assert abs(found - truth).max() < 0.12


def test_resamples_are_adjusted_too():
    table = chain(600, link=0) + AGE[:, None]
    table[:, 1] += table[:, 0]
    frequency = edge_stability(GraphL0(), table, 10, covariates=AGE, random_state=0).frequency
    assert frequency[0, 1] == 1
    assert np.triu(frequency, 2).max() < 0.7


def test_faulty_covariates_are_named():
    table, gappy = named(CONFOUNDED), np.where(np.arange(len(X)) == 9, np.nan, AGE)
    for covariates, message in [
        (["agee"], "'agee', which is not a column"),
        (AGE[1:], "has 599 rows, but X has 600"),
        (gappy, "missing in row 9"),
        (2 * table["c"], "explain all of column 'c'"),
        (np.arange(len(X)).astype(str), "600 categories in 600 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            GraphL0().fit(table, covariates=covariates)
    assert GraphL0(missing="drop").fit(table, covariates=gappy).result_.n_samples == 598


@both
@pytest.mark.parametrize("method", ["pearson", "kendall", "auto"])
def test_a_constant_column_can_be_kept_with_no_edges(make, method):
    model = make(constant="keep", correlation=method).fit(np.column_stack([X, np.full(600, 3.0)]))
    assert pairs(model) >= links()
    np.testing.assert_allclose(model.precision_[6], np.eye(7)[6], atol=1e-9)
    assert model.location_[6] == 3


def test_a_kept_constant_has_no_chance_of_an_edge():
    model = graphl0.GraphL0Bayes(constant="keep").fit(np.column_stack([X[:40], np.ones(40)]))
    assert not model.edge_probabilities_.toarray()[6].any()


@both
def test_a_pair_that_was_never_observed_is_no_edge_and_causes_none(make):
    table = named(chain(3000, link=0.8))
    table.loc[:1499, "b"] = table.loc[1500:, "d"] = np.nan
    with pytest.warns(DataWarning, match=r"\[unobserved_pair\] columns 'b' and 'd'"):
        model = make(missing="pairwise").fit(table)
    assert pairs(model) >= links()
    assert model.precision_[1, 3] == 0
    assert abs(np.triu(model.partial_correlations_, 2)).max() < 0.12


def test_the_treatment_and_the_findings_are_saved(tmp_path):
    table = named(rated(X)).assign(total=rated(X).sum(axis=1))
    with pytest.warns(UserWarning, match="derived_column|indefinite"):
        model = GraphL0(correlation="auto", constant="keep").fit(table)
    model.save(tmp_path / "model.npz")
    loaded = graphl0.load(tmp_path / "model.npz")
    assert (loaded.correlation_, loaded.constant) == ("polychoric", "keep")
    assert loaded.correlation_reason_ == model.correlation_reason_
    assert loaded.findings_ == model.findings_
    assert loaded.findings_[0].columns[0] == "total"
