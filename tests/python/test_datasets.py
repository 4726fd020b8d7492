import tracemalloc

import numpy as np
import pytest

from graphl0.datasets import make_banded, make_uniform

both_models = pytest.mark.parametrize("make", [make_uniform, make_banded])


@both_models
@pytest.mark.parametrize("scaling", ["each", "largest"])
def test_samples_have_the_inverse_of_the_precision_as_covariance(make, scaling):
    samples, precision = make(
        100_000, 12, degree=4, condition_number=20, scaling=scaling, random_state=1
    )
    covariance = np.linalg.inv(precision.toarray())
    np.testing.assert_allclose(samples.T @ samples / len(samples), covariance, atol=0.02)


@both_models
@pytest.mark.parametrize("n_features", [3, 40, 400])
def test_each_scaling_gives_unit_variances_and_exact_symmetry(make, n_features):
    precision = make(1, n_features, condition_number=50, random_state=0)[1].toarray()
    np.testing.assert_allclose(np.diag(np.linalg.inv(precision)), 1, rtol=1e-10)
    np.testing.assert_array_equal(precision, precision.T)


@both_models
@pytest.mark.parametrize("n_features", [3, 40, 400])
def test_largest_scaling_keeps_the_condition_number(make, n_features):
    _, precision = make(1, n_features, condition_number=75, scaling="largest", random_state=0)
    assert np.linalg.cond(precision.toarray()) == pytest.approx(75, rel=1e-9)
    assert np.diag(np.linalg.inv(precision.toarray())).max() == pytest.approx(1)


def test_uniform_graph_has_about_the_degree_asked_for():
    _, precision = make_uniform(1, 400, degree=6, random_state=0)
    assert 5.8 < (precision.nnz - 400) / 400 <= 6


def test_banded_entries_halve_with_distance():
    _, precision = make_banded(1, 20, degree=6, scaling="largest")
    row = precision.toarray()[10]
    np.testing.assert_allclose(row[11:16] / row[11], [1, 0.5, 0.25, 0, 0])


@both_models
def test_seed_fixes_the_graph_and_the_first_rows(make):
    few, graph = make(5, 30, random_state=7)
    many, same_graph = make(9, 30, random_state=np.random.default_rng(7))
    np.testing.assert_allclose(many[:5], few, atol=1e-14)
    np.testing.assert_array_equal(graph.toarray(), same_graph.toarray())
    assert not np.allclose(make(5, 30, random_state=8)[0], few)


@both_models
@pytest.mark.parametrize(("n_features", "degree"), [(1, 10), (4, 0), (400, 0)])
def test_a_model_without_edges_is_the_identity(make, n_features, degree):
    _, precision = make(2, n_features, degree=degree, random_state=0)
    np.testing.assert_array_equal(precision.toarray(), np.eye(n_features))


@pytest.mark.parametrize(("make", "dense_arrays"), [(make_uniform, 1.2), (make_banded, 0.1)])
def test_memory_is_no_more_than_the_model_needs(make, dense_arrays):
    tracemalloc.start()
    try:
        make(5, 1500, random_state=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < dense_arrays * 8 * 1500**2


@both_models
@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("n_samples", 0, ValueError),
        ("n_features", 2.5, TypeError),
        ("degree", -1, ValueError),
        ("degree", True, TypeError),
        ("condition_number", 1, ValueError),
        ("condition_number", float("nan"), ValueError),
        ("condition_number", float("inf"), ValueError),
        ("condition_number", "10", TypeError),
        ("scaling", "unit", ValueError),
    ],
)
def test_bad_arguments_are_named(make, name, value, error):
    with pytest.raises(error, match=name):
        make(**{"n_samples": 5, "n_features": 5, name: value})


def test_a_uniform_model_too_large_to_factor_is_refused():
    with pytest.raises(ValueError, match="make_banded"):
        make_uniform(10, 1_000_000)
