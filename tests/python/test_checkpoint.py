"""`checkpoint=`: what the file holds during a run, after it, and after a kill."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import graphl0
from graphl0 import FitConfig, Penalty, SolveConfig
from graphl0._core import checkpoint as _checkpoint
from reference import assert_identical, correlated, hard_problem, random_problem

X = correlated(80, 12)
PENALTY = Penalty(0.05, 0.1)
RUNS = [(graphl0.fit, FitConfig), (graphl0.solve, SolveConfig)]
PATIENCE = 60  # Seconds after which a test counts as hung.

pytestmark = pytest.mark.filterwarnings("ignore:an entry of the precision matrix is at the limit")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "best.npz"


@pytest.fixture
def _at_every_callback(monkeypatch):
    monkeypatch.setattr(_checkpoint, "SHORTEST_WAIT", 0.0)
    monkeypatch.setattr(_checkpoint, "_SHARE_AT_RISK", 0.0)
    monkeypatch.setattr(_checkpoint, "_SHARE_FOR_WRITING", np.inf)


def press_ctrl_c(*_):
    signal.default_int_handler(signal.SIGINT, None)


@pytest.mark.parametrize(("run", "config"), RUNS)
def test_the_file_ends_as_the_result_and_changes_nothing(file, run, config):
    result = run(X, PENALTY, config=config(checkpoint=file))
    assert_identical(result, run(X, PENALTY))
    assert_identical(result, graphl0.load(file))
    assert os.listdir(file.parent) == [file.name]


@pytest.mark.usefixtures("_at_every_callback")
@pytest.mark.parametrize("seed", range(4))
def test_every_checkpoint_holds_a_true_bound(file, seed):
    problem, seen = random_problem(seed, 5, prior=True), []
    config = SolveConfig(gap_tol=1e-9, checkpoint=file)
    final = graphl0.solve(
        *problem.arguments(), config=config, callback=lambda _: seen.append(graphl0.load(file))
    )
    optimum = problem.optimum()
    assert len({one.lower_bound for one in seen}) > 1
    for one in seen:
        assert one.status == "interrupted"
        assert one.lower_bound <= optimum + 1e-9 <= one.objective + 2e-9
        assert (one.scale == final.scale).all()


@pytest.mark.usefixtures("_at_every_callback")
def test_a_path_saves_its_finished_points(file):
    seen = []

    def look(progress):
        if file.exists():
            seen.append(graphl0.load(file))

    config = FitConfig(checkpoint=file, threads=1)
    path = graphl0.fit_path(X, [0.4, 0.2, 0.1, 0.05], 0.1, config=config, callback=look)
    assert 0 < len(seen[0]) < len(path)
    assert seen[0].status == "interrupted"
    for saved in (*seen, graphl0.load(file)):
        for one, other in zip(saved, path, strict=False):
            assert_identical(one, other)
    assert len(graphl0.load(file)) == len(path)


def test_a_killed_run_leaves_a_file_that_warm_start_takes_up(file):
    script = (
        "import sys, graphl0, reference; graphl0.solve(*reference.hard_problem(), "
        f"config=graphl0.SolveConfig(checkpoint=sys.argv[1], time_limit={PATIENCE}, threads=1))"
    )
    package = str(Path(graphl0.__file__).parents[1])
    with subprocess.Popen(
        [sys.executable, "-c", script, file],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONPATH": package},
    ) as child:
        while not file.exists() and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    saved = graphl0.load(file)
    assert saved.status == "interrupted"
    assert saved.n_edges > 0
    resumed = graphl0.fit(*hard_problem(), warm_start=file, config=FitConfig(checkpoint=file))
    assert saved.lower_bound < resumed.objective <= saved.objective + 1e-9
    assert_identical(graphl0.load(file), resumed)


def test_ctrl_c_saves_the_best_so_far(file):
    with pytest.raises(graphl0.Interrupted) as stop:
        graphl0.solve(
            *hard_problem(),
            config=SolveConfig(checkpoint=file),
            callback=lambda progress: progress.phase == "search" and press_ctrl_c(),
        )
    assert_identical(graphl0.load(file), stop.value.result)


def test_ctrl_c_during_the_last_write_keeps_the_result(file, monkeypatch):
    monkeypatch.setattr(graphl0.Result, "save", press_ctrl_c)
    with pytest.raises(graphl0.Interrupted) as stop:
        graphl0.fit(X, PENALTY, config=FitConfig(checkpoint=file))
    assert_identical(stop.value.result, graphl0.fit(X, PENALTY))


@pytest.mark.usefixtures("_at_every_callback")
@pytest.mark.parametrize(("run", "config"), RUNS)
def test_a_resumed_run_never_puts_a_worse_graph_in_the_file(file, run, config):
    first, seen = graphl0.fit(X, PENALTY, config=FitConfig(checkpoint=file)), []
    run(
        X,
        PENALTY,
        config=config(checkpoint=file),
        warm_start=str(file),
        callback=lambda _: seen.append(graphl0.load(file).objective),
    )
    assert max(seen) <= first.objective + 1e-9


@pytest.mark.usefixtures("_at_every_callback")
def test_a_failed_write_warns_once_and_the_run_goes_on(tmp_path):
    folder = tmp_path / "gone"
    folder.mkdir()
    config = SolveConfig(checkpoint=folder / "best.npz")
    with pytest.warns(UserWarning, match="checkpoint could not be written") as caught:
        result = graphl0.solve(
            X, PENALTY, config=config, callback=lambda _: shutil.rmtree(folder, ignore_errors=True)
        )
    assert len(caught) == 1
    assert_identical(result, graphl0.solve(X, PENALTY))


@pytest.mark.parametrize(("run", "config"), [*RUNS, (graphl0.fit_path, FitConfig)])
def test_a_bad_path_is_refused_before_the_data_are_read(tmp_path, run, config):
    penalty = 0.1 if run is graphl0.fit_path else PENALTY
    with pytest.raises(FileNotFoundError, match="checkpoint cannot be written"):
        run("no data", penalty, config=config(checkpoint=tmp_path / "missing" / "best.npz"))
    with pytest.raises(ValueError, match="is a folder"):
        run("no data", penalty, config=config(checkpoint=tmp_path))
    with pytest.raises(ValueError, match="checkpoint is empty"):
        config(checkpoint="")
    with pytest.raises(TypeError, match="checkpoint must be a file name"):
        config(checkpoint=True)


def test_an_estimators_proof_is_saved_too(file):
    model = graphl0.GraphL0(certify=SolveConfig(checkpoint=file)).fit(X)
    assert_identical(graphl0.load(file), model.result_)
