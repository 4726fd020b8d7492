"""C++ and Python users get the same product."""

import io
import os
import subprocess

import numpy as np
import pytest

from graphl0 import GraphL0Bayes, datasets


@pytest.mark.cpp
@pytest.mark.filterwarnings("ignore::graphl0.DataWarning")
@pytest.mark.parametrize("kind", ["measurements", "skewed", "ratings with gaps"])
def test_learn_gives_the_default_estimators_graph(kind):
    x, _ = datasets.make_banded(150, 25, degree=4, condition_number=20, random_state=0)
    x = x / x.std(axis=0)
    if kind == "skewed":
        x = np.exp(x)
    elif kind == "ratings with gaps":
        x[:, ::2] = np.digitize(x[:, ::2], [-1, 0, 1])
        x[np.random.default_rng(0).random(x.shape) < 0.05] = np.nan
    table = io.StringIO()
    np.savetxt(table, x)
    program = os.environ["GRAPHL0_LEARN_PROGRAM"]
    printed = subprocess.check_output([program], input=table.getvalue(), text=True)
    from_cpp = {(int(i), int(j)): chance for i, j, chance in np.loadtxt(io.StringIO(printed))}

    edges = GraphL0Bayes().fit(x).edges()
    pairs = zip(edges["source"], edges["target"], strict=True)
    assert len(edges) > 10
    assert from_cpp == pytest.approx(dict(zip(pairs, edges["probability"], strict=True)), abs=1e-4)
