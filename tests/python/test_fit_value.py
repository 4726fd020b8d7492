"""The `Fit` that an estimator keeps: it cannot change, and it says what was really done."""

import dataclasses
import pickle

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import graphl0

X = np.random.default_rng(3).normal(size=(150, 6)).cumsum(axis=1)


def reopened(model, how, folder):
    if how == "pickle":
        return pickle.loads(pickle.dumps(model))
    if how == "file":
        model.save(folder / "model.npz")
        return graphl0.load(folder / "model.npz")
    return model


@pytest.mark.parametrize("how", ["fresh", "pickle", "file"])
def test_a_fit_cannot_be_changed_but_the_attributes_can(how, tmp_path):
    model = reopened(graphl0.GraphL0Bayes().fit(X), how, tmp_path)
    fit = model.__graphl0_fit__()
    [graph] = fit.graphs
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.method = None
    for array in (graph.precision.data, graph.location, graph.posterior.probability.data):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 7
    model.location_[0] = model.sparse_precision_.data[0] = model.edge_probabilities_.data[0] = 7
    assert 7 not in (graph.location[0], graph.precision[0, 0], graph.posterior.probability.data[0])


@pytest.mark.parametrize("how", ["fresh", "pickle", "file"])
def test_draws_keep_their_chain(how, tmp_path):
    model = reopened(graphl0.GraphL0Bayes().fit(X), how, tmp_path)
    draws = model.__graphl0_fit__().graphs[0].posterior.draws
    assert np.bincount(draws.chains).tolist() == [(len(draws.starts) - 1) // 4] * 4


@pytest.mark.parametrize("how", ["fresh", "pickle", "file"])
@pytest.mark.parametrize(
    ("model", "later"),
    [
        (graphl0.GraphL0Bayes(), {"n_sweeps": 9000, "fdr": 0.2}),
        (graphl0.GraphL0(n_edges=3), {"n_edges": 5, "missing": "drop"}),
        (graphl0.GraphL0CV(criterion="ebic"), {"criterion": "stars"}),
        (graphl0.GraphL0Groups(), {"n_sweeps": 9000}),
    ],
)
def test_the_page_ignores_options_set_after_the_fit(model, later, how, tmp_path):
    model = type(model)(**model.get_params()).fit(X, np.arange(len(X)) % 2)
    page = model.to_html()
    model.set_params(refit=False, forced=[(0, 5)], **later)
    assert reopened(model, how, tmp_path).to_html() == page


def test_the_methods_say_that_a_run_was_cut_short():
    with pytest.warns(ConvergenceWarning, match="ended the fit early"):
        page = graphl0.GraphL0Bayes(time_limit=0).fit(X).to_html()
    assert "A time limit ended the fit early." in page
    assert "400 sweeps" not in page
    assert "ended the fit early" not in graphl0.GraphL0Bayes().fit(X).to_html()


def test_the_methods_name_the_criterion_behind_an_unset_penalty():
    assert "chosen by the extended BIC" in graphl0.GraphL0().fit(X).to_html()
    assert "fixed in advance" in graphl0.GraphL0(0.1, 0.01).fit(X).to_html()
