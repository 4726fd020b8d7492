"""Inputs that break other graph estimators."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from estimator_helpers import (
    MAKERS,
    assert_same_fit,
    assert_valid,
    chain,
    ignoring,
    links,
    named,
    pairs,
    with_gaps,
)
from graphl0 import GraphL0, GraphL0CV, edge_stability

X = chain()
RANKS = ["spearman", "kendall", "nonparanormal"]
both = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
criteria = pytest.mark.parametrize("criterion", ["cv", "ebic", "stars"])
quick = MAKERS["cv"]
ignoring_the_grids_end = pytest.mark.filterwarnings("ignore:the best l0")


@both
@ignoring_the_grids_end
@pytest.mark.parametrize(
    "shape", [pytest.param((10, 120), marks=ignoring("sample_size")), (31, 600)]
)
def test_far_fewer_samples_than_variables(make, shape):
    model = make().fit(chain(*shape, link=0.9))
    assert len(pairs(model) & links(shape[1])) > shape[1] / 6
    assert_valid(model)


@both
@pytest.mark.parametrize("options", [{}, {"correlation": "kendall"}, {"missing": "pairwise"}])
def test_units_and_offsets_change_nothing(make, options):
    samples = with_gaps(X) if "missing" in options else X
    units, offsets = np.array([1e-8, 1e8, 1, 1, 1e-8, 1e8]), np.array([0, 0, 1e9, -1e9, 0, 1e9])
    plain, odd = make(**options).fit(samples), make(**options).fit(samples * units + offsets)
    assert pairs(odd) == pairs(plain) >= links()
    np.testing.assert_allclose(odd.precision_ * np.outer(units, units), plain.precision_, atol=1e-4)
    assert_valid(odd)


@both
@ignoring_the_grids_end
@ignoring("compositional")
def test_nearly_and_wholly_collinear_columns(make):
    twins = np.column_stack([X, X[:, 0] + 0.014 * chain(p=1, seed=3)[:, 0]])
    assert np.corrcoef(twins.T)[0, 6] > 0.9999
    model = make().fit(twins)
    assert (0, 6) in pairs(model)
    assert_valid(model)
    assert_valid(make().fit(np.exp(X) / np.exp(X).sum(axis=1, keepdims=True)))


@both
@ignoring_the_grids_end
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (-3e5, 0), (1.8, 32)])
def test_a_copy_or_multiple_is_named_with_its_original(make, factor, offset):
    table = named(X).assign(twin=factor * X[:, 2] + offset)
    with pytest.warns(UserWarning, match="columns 'c' and 'twin' are perfectly") as caught:
        assert_valid(make().fit(table))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="columns 'c' and 'twin' are perfectly"):
        assert_valid(GraphL0().fit_covariance(table.cov(), n_samples=400))


@pytest.mark.parametrize("options", [{"correlation": "kendall"}, {"missing": "pairwise"}])
def test_a_repair_does_not_hide_a_copy(options):
    samples = chain(20, 25)
    table = named(with_gaps(samples) if "missing" in options else samples)
    with pytest.warns(UserWarning, match="indefinite|perfectly") as caught:
        assert_valid(GraphL0(**options).fit(table.assign(twin=2 * table["c"])))
    repair, copies = (str(warning.message) for warning in caught)
    assert "indefinite" in repair
    assert "columns 'c' and 'twin'" in copies


@both
@pytest.mark.parametrize("column", [0.0, 0.1, 1e9, [0.3, 0.1 + 0.2] * 200, [np.nan, 2] * 200])
@pytest.mark.parametrize("correlation", ["pearson", "kendall"])
def test_a_constant_column_is_named(make, column, correlation):
    with pytest.raises(ValueError, match="constant in column 'flat'"):
        make(correlation=correlation, missing="pairwise").fit(named(X).assign(flat=column))


@criteria
@ignoring_the_grids_end
@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
def test_a_rare_binary_column_survives_selection(criterion, correlation):
    samples = np.column_stack([np.arange(400) == 7, X])
    prior = {"forced": [(0, 3), (1, 6)], "forbidden": [(1, 2)], "l0_weights": np.ones((7, 7))}
    model = quick(criterion=criterion, correlation=correlation, **prior).fit(samples)
    assert pairs(model) >= {(0, 3), (1, 6), (2, 3), (5, 6)}
    assert_valid(model)


def test_a_rare_binary_column_has_no_edges_where_it_is_constant():
    samples = np.column_stack([np.arange(400) == 7, X])
    model = GraphL0(forced=[(0, 3), (1, 6)], forbidden=[(1, 2)])
    frequency = edge_stability(model, samples, n_resamples=40, random_state=0).frequency
    assert 0.4 < frequency[0, 3] < 0.85  # A resample holds a given row 63% of the time.
    assert (frequency[1, 6], frequency[1, 2], frequency[5, 6]) == (1, 0, 1)


@both
def test_nan_and_infinity_are_named(make):
    table = named(X.copy())
    table.loc[5, "d"] = np.nan
    with pytest.raises(ValueError, match=r"NaN .* column 'd'.*missing='pairwise'"):
        make().fit(table)
    table.loc[6, "b"] = -np.inf
    for missing in ("raise", "pairwise", "drop"):
        with pytest.raises(ValueError, match="infinity in column 'b'"):
            make(missing=missing).fit(table)


@both
@pytest.mark.parametrize("correlation", ["pearson", *RANKS])
def test_pairwise_use_of_gaps_recovers_the_graph(make, correlation):
    model = make(missing="pairwise", correlation=correlation).fit(with_gaps(chain(800), 0.3))
    assert pairs(model) >= links()
    assert abs(model.partial_correlations_[np.triu_indices(6, 2)]).max() < 0.2
    assert model.result_.n_samples == pytest.approx(800 * 0.7**2, rel=0.1)
    assert_valid(model)


@both
@pytest.mark.parametrize("seen", [4, 10, 40])
def test_a_mostly_missing_column_of_noise_gets_no_edges(make, seen):
    noise = np.full(400, np.nan)
    noise[:: 400 // seen] = chain(seen, 1, seed=4)[:, 0]
    with pytest.warns(UserWarning, match=f"'a' and 'z' are observed together in only {seen} rows"):
        model = make(missing="pairwise").fit(named(X).assign(z=noise))
    assert pairs(model) >= links()
    assert not model.precision_[6, :6].any()


def test_gaps_that_leave_nothing_to_estimate_are_named():
    table = named(X.copy())
    table.loc[:200, "a"] = table.loc[200:, "e"] = np.nan
    with pytest.warns(UserWarning, match="columns 'a' and 'e' are observed together in fewer"):
        GraphL0(missing="pairwise").fit(table)
    with pytest.raises(ValueError, match="0 sample once incomplete rows are left out"):
        GraphL0(missing="drop").fit(table)
    with pytest.raises(ValueError, match="no observed value in column 'z'"):
        GraphL0(missing="pairwise").fit(table.assign(z=np.nan))


@both
@ignoring_the_grids_end
@pytest.mark.parametrize(
    "options", [{"missing": "pairwise"}, {"correlation": "kendall"}, {"correlation": "spearman"}]
)
@ignoring("sample_size")
def test_indefinite_correlations_are_repaired_with_one_warning(make, options):
    samples = with_gaps(chain(25, 30)) if "missing" in options else chain(25, 30)
    with pytest.warns(UserWarning, match=r"indefinite.*by more than 0\.\d") as caught:
        assert_valid(make(**options).fit(samples))
    assert sum("indefinite" in str(warning.message) for warning in caught) == 1


def test_a_typed_matrix_is_repaired_by_as_much_as_the_warning_says():
    S = np.array([[1, 0.9, 0.55], [0.9, 1, 0.9], [0.55, 0.9, 1]])
    with pytest.warns(UserWarning, match="indefinite") as caught:
        model = GraphL0(0, 0).fit_covariance(S, n_samples=100)
    said = float(re.findall(r"more than ([\d.]+)", str(caught[0].message))[0])
    assert abs(model.covariance_ - S).max() == pytest.approx(said, rel=0.05)
    assert_valid(model)


@pytest.mark.parametrize(("variance", "decimals"), [(1, 2), (0.3, 2), (400, 0), (1, 6)])
def test_rounding_of_a_covariance_is_accepted(variance, decimals):
    S = (variance * np.cov(X.T)).round(decimals)
    S[0, 1] += 10.0**-decimals
    model = GraphL0().fit_covariance(S, n_samples=400)
    assert pairs(model) == links()
    assert_valid(model)


def test_a_faulty_covariance_is_refused_for_what_it_is():
    S = named(X).corr().round(2)
    uneven, holed, flat = S.copy(), S.copy(), S.copy()
    uneven.loc["b", "d"] += 0.1
    holed.loc["a", "c"] = holed.loc["c", "a"] = np.nan
    flat.loc["e", "e"] = 0
    lower = np.tri(6, dtype=bool)
    for matrix, message in [
        (uneven, "not symmetric: for columns 'b' and 'd'"),
        (np.triu(S), "lower triangle is empty"),
        (S.where(lower), "upper triangle is empty"),
        (holed, "NaN or infinite for columns 'a' and 'c'"),
        (flat, "column 'e' the variance 0"),
        (X, "must be square"),
    ]:
        with pytest.raises(ValueError, match=message):
            GraphL0().fit_covariance(matrix, n_samples=400)


@both
@ignoring_the_grids_end
@ignoring("sample_size")
def test_a_covariance_passed_as_samples_points_to_fit_covariance(make):
    typed = np.corrcoef(X.T).round(2)
    typed[0, 1] += 0.01
    for matrix in (np.cov(1e-5 * X.T), named(X).corr(), typed):
        with pytest.warns(UserWarning, match="fit_covariance"):
            make().fit(matrix)
    make().fit(X[:6])


@both
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("ticker", ["x", "y"] * 200),
        ("digits", ["1", "2"] * 200),
        ("sex", pd.Categorical(["f", "m"] * 200)),
        ("day", pd.date_range("2020-01-01", periods=400)),
        ("zoned", pd.date_range("2020-01-01", periods=400, tz="UTC")),
        ("number", np.arange(1001, 1401)),
        ("Unnamed: 0", 3.0 * np.arange(400)),
        ("subject_id", 7 * np.random.default_rng(0).permutation(400)),
        ("subject id", np.arange(400) // 4),
        ("visit_date", 20200101 + np.arange(400) % 28),
        ("PatientID", 7 * np.random.default_rng(0).permutation(400)),
    ],
)
def test_a_text_date_or_id_column_is_named(make, name, column):
    with pytest.raises(ValueError, match=f"column '{name}'"):
        make().fit(named(X).assign(**{name: column}))


def test_every_column_that_is_not_numbers_is_named_at_once():
    table = named(X).assign(ticker="x", day=pd.Timestamp("2020"), sex=pd.Categorical(["f"] * 400))
    with pytest.raises(ValueError, match=r"column 'ticker'.*'day', 'sex'"):
        GraphL0().fit(table)


def test_an_id_with_gaps_is_named():
    with pytest.raises(ValueError, match="column 'id'"):
        GraphL0(missing="drop").fit(named(X).assign(id=[np.nan, *range(399)]))


def test_whole_numbers_that_are_measurements_are_no_ids():
    counts = np.random.default_rng(0).permutation(400)
    assert pairs(GraphL0().fit(named(X).assign(bid=counts, party_id=counts % 7))) == links()
    assert pairs(GraphL0().fit(named(X).sort_values("a").rank())) == links()


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "int8": lambda values: values.astype(np.int8),
    "uint64": lambda values: values.astype(np.uint64),
    "float32": lambda values: values.astype(np.float32),
    "bool": lambda values: values.astype(bool),
    "object": lambda values: values.astype(object),
    "list": lambda values: values.tolist(),
    "fortran": np.asfortranarray,
    "strided": lambda values: np.repeat(values[::-1], 2, axis=1)[::-1, ::2],
    "read-only": read_only,
    "unmasked": np.ma.masked_array,
    "Int64": lambda values: pd.DataFrame(values).astype("Int64"),
    "boolean": lambda values: pd.DataFrame(values).astype("boolean"),
    "Float32": lambda values: pd.DataFrame(values).astype("Float32"),
}


@pytest.mark.parametrize("options", [{}, {"correlation": "nonparanormal"}, {"standardize": False}])
def test_every_form_of_the_same_numbers_gives_the_same_fit(options):
    values = (X > 0).astype(float)
    expected = quick(**options).fit(values)
    for form in FORMS.values():
        assert_same_fit(quick(**options).fit(form(values)), expected)
    np.testing.assert_array_equal(values, X > 0)


def test_errors_offer_only_remedies_that_an_estimator_has():
    with pytest.raises(ValueError, match=r"with l2 = 0 the objective is unbounded; give l2 > 0$"):
        GraphL0(0.1, l2=0).fit(X[:5])
    with pytest.raises(ValueError, match="with 6 variables it must be from 0 to 15"):
        GraphL0(n_edges=16).fit(X)
    with pytest.raises(ValueError, match="forbidden pairs it must be from 0 to 14"):
        GraphL0(n_edges=15, forbidden=[(0, 1)]).fit(X)
    with pytest.raises(ValueError, match="4 usable rows are too few to cross-validate in 5 folds"):
        GraphL0CV().fit(X[:4])


@both
def test_masked_sparse_and_complex_data_are_never_misread(make):
    gaps = with_gaps(X)
    masked = np.ma.masked_array(np.nan_to_num(gaps, nan=1e6), np.isnan(gaps))
    expected = make(missing="pairwise").fit(gaps)
    for table in (masked, pd.DataFrame(gaps).astype("Float64")):
        assert_same_fit(make(missing="pairwise").fit(table), expected)
        assert expected.score(table) == pytest.approx(expected.score(gaps), rel=1e-12)
        with pytest.raises(ValueError, match="missing"):
            make().fit(table)
    for table, message in ((scipy.sparse.csr_array(X), "sparse"), (X + 1j, "complex")):
        with pytest.raises(TypeError, match=message):
            make().fit(table)
        with pytest.raises(TypeError, match=message):
            make().fit_covariance(table[:6], n_samples=400)


@pytest.mark.parametrize("model", [GraphL0(), GraphL0CV(), GraphL0CV(criterion="ebic")], ids=str)
@ignoring("sample_size")
def test_pure_noise_gives_hardly_an_edge(model):
    tables = np.random.default_rng(0).normal(size=(3, 200, 100))
    assert np.mean([model.fit(table).result_.n_edges for table in tables]) <= 5


def test_a_grid_from_the_data_extends_itself():
    weak = chain(150, 60, link=0.3)
    model = GraphL0CV(l0s=2, l2s=1, criterion="ebic", ebic_gamma=0).fit(weak)
    assert 1 < model.best_index_ < len(model.cv_results_["l0"]) - 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l0s": [5, 0.7]}, "l0, 0.7, is at the low end"),
        ({"l0s": [0.05, 1e-4]}, "l0, 0.05, is at the high end"),
        ({"l0s": [0.05], "l2s": [3, 10, 30]}, "l2, 3, is at an end"),
    ],
)
def test_the_end_of_a_given_grid_is_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        quick(**options).fit(X)


def spoiled(kind):
    random, samples = np.random.default_rng(1), chain(600, 8)
    if kind == "splits":
        samples[random.choice(600, 8, replace=False), np.arange(8)] = -200
    elif kind == "tails":
        samples /= np.sqrt(random.chisquare(2, size=(600, 1)))
    else:
        samples = np.exp(3 * samples)
    return samples


@pytest.mark.parametrize("kind", ["splits", "tails", "skew"])
@pytest.mark.parametrize("correlation", RANKS)
@ignoring("skew", "wild_values", "empty_graph")
def test_ranks_recover_the_graph_where_pearson_fails(kind, correlation):
    assert pairs(GraphL0().fit(spoiled(kind))) != links(8)
    assert pairs(GraphL0(correlation=correlation).fit(spoiled(kind))) == links(8)
    tuned = quick(correlation=correlation).fit(spoiled(kind))
    assert {tuple(edge)[:2] for edge in tuned.edges()[:7]} == links(8)


@criteria
@ignoring_the_grids_end
def test_known_edges_hold_in_every_fold(criterion):
    prior = {"forced": [("a", "f")], "forbidden": [("c", "b")]}
    model = quick(l0s=[100, 0], l2s=1, criterion=criterion, **prior).fit(named(X))
    assert model.cv_results_["n_edges"].tolist() == [1, 14]
    assert model.precision_[0, 5] != 0 == model.precision_[1, 2]


@both
def test_a_second_fit_carries_nothing_over(make):
    model, other = make().fit(named(X)), chain(200, 4, seed=8)
    fresh = make().fit(other)
    assert_same_fit(model.fit(other), fresh)
    assert vars(model).keys() == vars(fresh).keys()
    with pytest.raises(ValueError, match="constant"):
        model.fit(np.ones((9, 2)))
    assert not hasattr(model, "precision_")


@criteria
@pytest.mark.parametrize("correlation", ["pearson", "kendall"])
def test_the_smallest_tables(criterion, correlation):
    for model in (GraphL0(), GraphL0CV(criterion=criterion)):
        model.set_params(correlation=correlation)
        assert pairs(model.fit(X[:, :2])) == {(0, 1)}
        assert model.fit(X[:, :1]).covariance_ == pytest.approx(X[:, 0].var(), rel=1e-5)
        with pytest.raises(ValueError, match="at least 2 samples, but X has 1 sample"):
            model.fit(X[:1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            assert_valid(model.fit(X[:5]))
