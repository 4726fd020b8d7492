import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats

import graphl0
from graphl0.datasets import make_uniform
from graphl0.metrics import mcc, relative_error, validation_loss


def precision_of(seed):
    return make_uniform(1, 15, degree=5, random_state=seed)[1]


@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("convert", [lambda m: m, lambda m: m.toarray(), scipy.sparse.coo_matrix])
def test_scores_match_their_dense_definitions(seed, convert):
    estimate, truth = precision_of(seed), precision_of(0)
    upper = np.triu_indices(15, 1)
    correlation = np.corrcoef(estimate.toarray()[upper] != 0, truth.toarray()[upper] != 0)[0, 1]
    error = np.linalg.norm((estimate - truth).toarray()) / np.linalg.norm(truth.toarray())
    assert mcc(convert(estimate), convert(truth)) == pytest.approx(correlation)
    assert relative_error(convert(estimate), convert(truth)) == pytest.approx(error)


def test_mcc_of_equal_opposite_and_empty_graphs():
    truth = precision_of(0).toarray()
    assert mcc(truth, truth) == 1
    assert mcc(truth == 0, truth) == -1
    assert mcc(np.eye(15), truth) == 0


def test_either_triangle_makes_an_edge_even_with_opposite_signs():
    truth = precision_of(0).toarray()
    assert mcc(np.tril(truth), truth) == 1
    assert mcc(np.tril(truth) - np.triu(truth), truth) == 1


def test_stored_zeros_are_no_edges_and_stay_in_the_callers_matrix():
    truth = precision_of(0)
    padded = scipy.sparse.csr_array(np.ones((15, 15)))
    padded.data[:] = truth.toarray().ravel()
    assert mcc(padded, truth) == 1
    assert padded.nnz == 15 * 15


def test_a_matrix_too_large_to_make_dense_is_scored():
    size = 300_000
    identity = scipy.sparse.eye_array(size)
    one_band = identity + scipy.sparse.eye_array(size, k=1)
    two_bands = one_band + scipy.sparse.eye_array(size, k=2)
    assert mcc(one_band, two_bands) == pytest.approx(0.5**0.5, rel=1e-4)
    assert relative_error(one_band, two_bands) == pytest.approx(3**-0.5, rel=1e-4)
    assert validation_loss(identity, np.outer([1, -1], np.ones(size))) == pytest.approx(size)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_relative_error_does_not_depend_on_units(unit):
    estimate, truth = precision_of(1), precision_of(0)
    expected = relative_error(estimate, truth)
    assert relative_error(estimate * unit, truth * unit) == pytest.approx(expected)


def test_validation_loss_is_the_sum_of_conditional_log_densities():
    samples, precision = make_uniform(40, 8, degree=3, random_state=0)
    dense, location = precision.toarray(), np.linspace(-1, 1, 8)
    slopes = np.eye(8) - dense / np.diag(dense)
    means = location + (samples - location) @ slopes
    densities = scipy.stats.norm.logpdf(samples, means, np.diag(dense) ** -0.5)
    expected = -2 * densities.mean(axis=0).sum() - 8 * np.log(2 * np.pi)
    assert validation_loss(precision, samples, location=location) == pytest.approx(expected)


def test_validation_loss_of_a_bare_matrix_centres_the_samples():
    samples, precision = make_uniform(40, 8, degree=3, random_state=0)
    expected = validation_loss(precision, samples, location=samples.mean(axis=0))
    assert validation_loss(precision, samples + 100) == pytest.approx(expected)


@pytest.mark.parametrize("score", [mcc, relative_error])
@pytest.mark.parametrize(
    ("estimate", "error", "message"),
    [
        (np.eye(4), ValueError, "4 variables and truth has 3"),
        (np.ones((3, 2)), ValueError, "estimate must be square"),
        (np.full((3, 3), np.nan), ValueError, "estimate has a missing"),
        (scipy.sparse.eye_array(3, 2), ValueError, "estimate must be square"),
        (scipy.sparse.eye_array(3) * 1j, TypeError, "estimate holds complex"),
        ("graph", TypeError, "estimate must be"),
    ],
)
def test_bad_matrices_are_named(score, estimate, error, message):
    with pytest.raises(error, match=message):
        score(estimate, np.eye(3))


def test_error_relative_to_zero_is_refused():
    with pytest.raises(ValueError, match="truth is all zero"):
        relative_error(np.eye(3), np.zeros((3, 3)))


def test_a_result_is_scored_about_its_training_mean_and_by_name():
    samples, truth = make_uniform(400, 6, degree=3, condition_number=10, random_state=0)
    names = list("abcdef")
    train, held_out = (pd.DataFrame(half, columns=names) for half in np.split(samples + 5, 2))
    result = graphl0.fit(train, graphl0.Penalty(0.05, 0.01))

    expected = validation_loss(result.precision, held_out.to_numpy(), location=train.mean())
    assert validation_loss(result, held_out[names[::-1]]) == pytest.approx(expected)
    reordered = pd.DataFrame(truth.toarray(), names, names)[list("cabfde")]
    for score in (mcc, relative_error):
        assert score(result, reordered) == pytest.approx(score(result.precision, truth))


@pytest.mark.parametrize(
    ("precision", "samples", "location", "message"),
    [
        (np.diag([1, 0]), np.ones((3, 2)), None, "positive diagonal"),
        (np.eye(2), np.ones((3, 4)), None, "4 columns"),
        (np.eye(2), np.ones((0, 2)), None, "no rows"),
        (np.eye(2), [[1, np.nan]], None, "non-finite"),
        (np.eye(2), np.ones((3, 2)), [0, 0, 0], "location has 3"),
        (np.eye(2), np.ones((3, 2)), 0, "location needs one mean"),
    ],
)
def test_validation_loss_explains_bad_input(precision, samples, location, message):
    with pytest.raises(ValueError, match=message):
        validation_loss(precision, samples, location=location)
