"""Every container of numbers gives the same result, and all else is refused by name."""

import datetime
import decimal
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import graphl0
from graphl0 import Data, FitConfig, Penalty, SolveConfig, fit, fit_path, solve
from reference import assert_identical, correlated

X = np.round(10 * correlated(40, 4))
NAMES = ["age", "dose", "height", "weight"]
FRAME = pd.DataFrame(X, columns=NAMES)
S = np.corrcoef(X, rowvar=False)
PENALTY = Penalty(0.05, 0.05)


def with_entry(matrix, value, where=(1, 2)):
    changed = np.array(matrix, dtype=object if value is None or isinstance(value, str) else float)
    changed[where] = value
    return changed


def misaligned(x):
    packed = np.zeros(x.shape, dtype=[("flag", "u1"), ("value", "f8")])
    packed["value"] = x
    return packed["value"]


FORMS = {
    "lists": lambda x: x.tolist(),
    "int16": lambda x: x.astype(np.int16),
    "float32": lambda x: x.astype(np.float32),
    "longdouble": lambda x: x.astype(np.longdouble),
    "big-endian": lambda x: x.astype(">f8"),
    "objects": lambda x: x.astype(object),
    "decimals": np.vectorize(decimal.Decimal),
    "fortran": np.asfortranarray,
    "strided": lambda x: x.repeat(2, axis=0).repeat(3, axis=1)[::2, ::3],
    "backwards": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "misaligned": misaligned,
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "masked with no mask": np.ma.masked_array,
    "records": lambda x: np.rec.fromarrays(x.T, names=NAMES),
    "frame": pd.DataFrame,
    "mixed frame": lambda x: pd.DataFrame(x).astype({0: int, 1: "float32", 2: object}),
    "nullable frame": lambda x: pd.DataFrame(x).astype({0: "Int64", 1: "Float32"}),
    "sparse frame": lambda x: pd.DataFrame(x).astype(pd.SparseDtype(float, 0.0)),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_container_gives_the_result_of_float64(form):
    assert_identical(fit(form(X), PENALTY), fit(X, PENALTY))


def test_booleans_count_as_zero_and_one():
    expected = fit((X > 0).astype(float), PENALTY)
    assert_identical(fit(X > 0, PENALTY), expected)
    assert_identical(fit(pd.DataFrame(X > 0).astype("boolean"), PENALTY), expected)


@pytest.mark.parametrize("name", ["fortran", "strided", "backwards", "read-only", "frame"])
def test_float64_input_is_not_copied_in_python(name):
    samples = FORMS[name](correlated(20_000, 4))
    Data.from_samples(X)  # The first call imports SciPy.
    tracemalloc.start()
    Data.from_samples(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 8


def test_data_neither_changes_its_input_nor_follows_it():
    samples = X.copy()
    data = Data.from_samples(samples)
    assert np.array_equal(samples, X)
    samples[:] = 0
    assert_identical(fit(data, PENALTY), fit(X, PENALTY))


def test_names_come_from_the_table_unless_given():
    assert Data.from_samples(X).names is None
    assert Data.from_samples(FRAME).names == Data.from_samples(FORMS["records"](X)).names
    assert Data.from_covariance(FRAME.cov(), n_samples=40).names == tuple(NAMES)
    assert Data.from_samples(FRAME, names=np.arange(4, 8)).names == (4, 5, 6, 7)


def test_a_covariance_with_its_rows_in_another_order_is_read_by_label():
    expected, shuffled = (
        fit(Data.from_covariance(s, n_samples=40), PENALTY)
        for s in (FRAME.cov(), FRAME.cov()[::-1])
    )
    assert_identical(shuffled, expected)


def test_a_covariance_passed_as_samples_warns():
    with pytest.warns(UserWarning, match="Data.from_covariance") as caught:
        fit(S, PENALTY)
    assert caught[0].filename == __file__
    assert fit(X[:4], PENALTY).n_samples == 4


def samples(table, **options):
    return lambda: Data.from_samples(table, **options)


def covariance(matrix, n_samples=40, **options):
    return lambda: Data.from_covariance(matrix, n_samples=n_samples, **options)


def prior(**options):
    return lambda: fit(FRAME, Penalty(0.1, 0.1, **options))


def start(matrix):
    return lambda: fit(FRAME, PENALTY, warm_start=matrix)


COPIED = FRAME.assign(twice=2 * FRAME.dose)
MASKED = np.ma.masked_where(with_entry(0 * X, 1), X)
ONES = np.ones((4, 4))
LOPSIDED = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], dtype=bool)

BAD_VALUES = [
    ("column 2.*NaN|NaN.*column 2", samples(with_entry(X, np.nan))),
    ("'height'", samples(with_entry(X, np.inf), names=NAMES)),
    ("column 2", samples(with_entry(X, None))),
    ("column 2", samples(MASKED)),
    ("column 2", samples(list(MASKED))),
    ("'height'", samples(pd.DataFrame(with_entry(X, np.nan), columns=NAMES).astype("Int64"))),
    ("'dose' is constant", samples(FRAME.assign(dose=0.1))),
    ("column 0", samples(X * 1e200)),
    ("column 0", samples(X * 1e-200)),
    ("X must have two dimensions", samples(X[:, 0])),
    ("X must have two dimensions", samples(X[None])),
    ("X must have rows of one length", samples([[1, 2], [3]])),
    ("sample|row", samples(X[:1])),
    ("sample|row", samples(X[:0])),
    ("variable|column", samples(X[:, :0])),
    ("names has the name 'a' 2 times", samples(X, names=list("abca"))),
    ("X has the name 'age' 2 times", samples(FRAME.rename(columns={"dose": "age"}))),
    ("names must have one name for each of the 4", samples(X, names=["a"])),
    ("S must be square", covariance(S[:3])),
    ("symmetric", covariance(with_entry(S, 0.9))),
    ("symmetric|triangle", covariance(np.triu(S))),
    ("definite", covariance([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])),
    ("finite|NaN", covariance(with_entry(S, np.nan))),
    ("'dose'", covariance(np.diag([1.0, 0, 1, 1]), names=NAMES)),
    ("n_samples", covariance(S, n_samples=0)),
    ("l0.*-1", lambda: Penalty(-1, 0)),
    ("l0", lambda: Penalty(np.inf, 0)),
    ("l0", lambda: Penalty(10**400, 0)),
    ("l2", lambda: Penalty(1, np.nan)),
    ("big_m", lambda: Penalty(1, 1, big_m=0)),
    ("big_m", lambda: Penalty(1, 1, big_m="automatic")),
    ("forced and forbidden", prior(forced=[(0, 1)], forbidden=[("dose", "age")])),
    ("forced", prior(forced=[(1, 1)])),
    ("forced", prior(forced=[(0, 4)])),
    ("forbidden", prior(forbidden=[(0, -1)])),
    ("position in forced", prior(forced=[(0, 2**32 + 1)])),
    ("position in forced", prior(forced=np.array([(0, 2**32 + 1)]))),
    ("forced names 'sex', which is not a column", prior(forced=[("age", "sex")])),
    ("the data have no names", lambda: fit(X, Penalty(1, 1, forced=[("a", "b")]))),
    (r"forbidden must have shape \(4, 4\)", prior(forbidden=np.eye(3, dtype=bool))),
    (r"forced is not symmetric: entries \(0, 2\)", prior(forced=LOPSIDED)),
    (r"l0_weights must have shape \(4, 4\)", prior(l0_weights=np.ones((0, 0)))),
    ("l0_weights", prior(l0_weights=-ONES)),
    ("l0_weights", prior(l0_weights=ONES * np.nan)),
    ("l0_weights.*symmetric", prior(l0_weights=with_entry(ONES, 2))),
    ("l0_weights lacks", prior(l0_weights=pd.DataFrame(ONES, columns=list("wxyz")))),
    (r"warm_start must have shape \(4, 4\)", start(np.eye(3))),
    (r"warm_start must have shape \(4, 4\)", start(scipy.sparse.eye_array(4, 5))),
    ("warm_start", start(-np.eye(4))),
    ("warm_start", start(0 * ONES)),
    ("warm_start", start(ONES * np.nan)),
    ("warm_start.*symmetric", start(with_entry(np.eye(4), 0.5))),
    ("l2.*big_m", lambda: fit(COPIED, Penalty(0.1, 0))),
    ("l2.*big_m", lambda: fit(X[:3], Penalty(0.1, 0))),
    ("l2.*big_m", lambda: fit_path(COPIED, l2=[0.1, 0])),
    ("l2.*big_m", lambda: solve(X, Penalty(0.1, 0), config=SolveConfig(bound="perspective"))),
    ("memory_limit", lambda: fit(X, PENALTY, config=FitConfig(memory_limit=100))),
    ("l0 is empty", lambda: fit_path(X, l0=[])),
    ("l2 is empty", lambda: fit_path(X, l2=np.array([]))),
    ("l0", lambda: fit_path(X, l0=[0.1, -0.1])),
    ("big_m", lambda: fit_path(X, big_m=-1)),
    ("tol", lambda: FitConfig(tol=-1)),
    ("max_iter", lambda: FitConfig(max_iter=0)),
    ("threads", lambda: FitConfig(threads=0)),
    ("threads", lambda: FitConfig(threads=2**40)),
    ("time_limit", lambda: FitConfig(time_limit=-1)),
    ("time_limit", lambda: SolveConfig(time_limit=np.nan)),
    ("memory_limit", lambda: SolveConfig(memory_limit=-1)),
    ("gap_tol", lambda: SolveConfig(gap_tol=-1)),
    ("node_limit", lambda: SolveConfig(node_limit=0)),
    ("search must be one of 'best', 'breadth', 'depth'", lambda: SolveConfig(search="widest")),
    ("progress", lambda: SolveConfig(progress="yes")),
]

BAD_TYPES = [
    ("X is a sparse matrix", samples(scipy.sparse.csr_array(X))),
    ("X holds complex numbers", samples(X + 0j)),
    ("X holds text", samples(X.astype(str))),
    ("column 2 of X holds text", samples(with_entry(X, "3"))),
    ("X must be a two-dimensional array", samples("table.csv")),
    ("X must be a two-dimensional array", samples(None)),
    ("column 'id' of X holds text", samples(FRAME.assign(id="007"))),
    ("column 'day' of X holds dates", samples(FRAME.assign(day=pd.Timestamp("2020")))),
    ("column 'day' of X holds", samples(FRAME.assign(day=pd.Timestamp("2020", tz="UTC")))),
    ("column 'day' of X holds date", samples(FRAME.assign(day=datetime.date(2020, 1, 1)))),
    ("column 'wait' of X holds durations", samples(FRAME.assign(wait=pd.Timedelta(1)))),
    ("column 'dose' of X holds categories", samples(FRAME.astype({"dose": "category"}))),
    ("column 'dose' of X holds complex", samples(FRAME.astype({"dose": complex}))),
    ("names", samples(X, names="abcd")),
    ("names", samples(X, names=set(NAMES))),
    ("standardize", samples(X, standardize="no")),
    ("n_samples", covariance(S, n_samples=40.5)),
    ("from_samples", lambda: Data(X)),
    ("l0 must be a number", lambda: Penalty("0.1", 0)),
    ("big_m must be a number", lambda: Penalty(1, 1, big_m=True)),
    ("each item of forced must be a pair", prior(forced=(0, 1))),
    ("each item of forced must be a pair", prior(forced=["ab"])),
    ("each variable in forced", prior(forced=[(0.0, 1.0)])),
    (r"forbidden.*astype\(bool\)", prior(forbidden=np.eye(4, dtype=int))),
    ("warm_start holds complex", start(scipy.sparse.eye_array(4) * 1j)),
    ("warm_start must be one Result", lambda: fit(X, PENALTY, warm_start=fit_path(X))),
    ("penalty must be a graphl0.Penalty", lambda: fit(X, 0.1)),
    ("config must be a graphl0.FitConfig", lambda: fit(X, PENALTY, config=SolveConfig())),
    ("config must be a graphl0.SolveConfig", lambda: solve(X, PENALTY, config=FitConfig())),
    ("callback", lambda: fit(X, PENALTY, callback=True)),
    ("each value of l0", lambda: fit_path(X, l0=[[0.1]])),
    ("max_iter must be a whole number", lambda: FitConfig(max_iter=1.5)),
    ("local_search", lambda: FitConfig(local_search=None)),
    ("bound", lambda: SolveConfig(bound=1)),
]


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [(ValueError, *case) for case in BAD_VALUES] + [(TypeError, *case) for case in BAD_TYPES],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_bad_input_is_refused_by_name(error, message, call):
    with pytest.raises(error, match=message):
        call()


def test_data_too_big_for_any_machine_are_refused_before_they_are_read():
    with pytest.raises(ValueError, match=r"[TP]B"):
        graphl0.Data.from_samples(np.broadcast_to(1.0, (10**8, 10**6)))


@pytest.mark.parametrize("order", ["C", "F"])
def test_threads_that_share_a_large_table_copy_all_of_it(order):
    x = np.asarray(np.random.default_rng(0).normal(size=(17_000, 150)), order=order)
    data = graphl0.Data.from_samples(x, threads=3)
    np.testing.assert_allclose(data.location, x.mean(axis=0), atol=1e-14)
    np.testing.assert_allclose(data.scale, x.std(axis=0), rtol=1e-12)
