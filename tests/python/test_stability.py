"""`edge_stability`."""

import numpy as np
import pytest

from estimator_helpers import MAKERS, chain, ignoring, links, named, with_gaps
from graphl0 import GraphL0, edge_stability

X = chain()


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_true_edges_are_stable_and_others_are_not(make):
    model = make(missing="pairwise", certify=True)
    found = edge_stability(model, named(with_gaps(X, 0.05)), n_resamples=20, random_state=0)
    assert not hasattr(model, "precision_")
    table = found.to_pandas()
    assert set(zip(table["source"][:5], table["target"][:5], strict=True)) == {
        ("abcdef"[i], "abcdef"[j]) for i, j in links()
    }
    assert (table["frequency"][:5] == 1).all()
    assert found.frequency[np.triu_indices(6, 2)].mean() < 0.3
    assert (table["lower"] < table["partial_correlation"])[:5].all()
    assert (table["partial_correlation"] < table["upper"])[:5].all()
    assert found.to_pandas("frequency").loc["b", "a"] == 1


def test_an_interval_is_as_wide_as_theory_says():
    found = edge_stability(GraphL0(), X[:, :2], n_resamples=200, confidence=0.8, random_state=0)
    error = (1 - np.corrcoef(X.T)[0, 1] ** 2) / np.sqrt(400)
    assert found.upper[0, 1] - found.lower[0, 1] == pytest.approx(2 * 1.2816 * error, rel=0.2)


def test_every_resample_has_the_number_of_edges_that_is_asked_for():
    found = edge_stability(GraphL0(n_edges=3), X, n_resamples=10, random_state=0)
    assert found.edges()["frequency"].sum() == pytest.approx(3)


def test_the_seed_decides_the_result_and_the_jobs_do_not():
    first, again, other = (
        edge_stability(GraphL0(), X, n_resamples=6, random_state=seed, n_jobs=n_jobs).edges()
        for seed, n_jobs in ((0, None), (0, 2), (np.random.RandomState(0), None))
    )
    assert first.tolist() == again.tolist() != other.tolist()


@ignoring("sample_size", "empty_graph")
def test_noise_gives_an_empty_table():
    found = edge_stability(GraphL0(l0=5), chain(link=0), n_resamples=3)
    assert found.to_pandas().empty
    np.testing.assert_array_equal(found.frequency, np.eye(6))


@pytest.mark.parametrize(
    "options", [{"estimator": "glasso"}, {"n_resamples": 0}, {"confidence": 95}, {"n_jobs": 1.5}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        edge_stability(**{"estimator": GraphL0(), "X": X} | options)
