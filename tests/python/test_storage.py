"""Saving, loading and pickling."""

import copy
import dataclasses
import errno
import io
import json
import os
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import graphl0
from graphl0 import FitPath, Penalty, Result
from reference import assert_identical, correlated

FIXTURES = Path(__file__).parent / "fixtures"
DATA = graphl0.Data.from_samples(correlated(50, 4) + 7, names=["a", 2, "größe", "007"])
PRIOR = {"forced": [(0, 1)], "forbidden": [("a", "007")], "l0_weights": np.full((4, 4), 1.5)}


def assert_same_result(a, b):
    assert_identical(a, b)
    for name in ("names", "penalty", "n_samples", "stats", "gap", "gain_gap"):
        assert getattr(a, name) == getattr(b, name)
    for name in ("location", "scale", "history"):
        assert np.array_equal(getattr(a, name), getattr(b, name))
    assert str(a) == str(b)


def through_a_file(saved, tmp_path):
    saved.save(tmp_path / "saved")
    assert os.listdir(tmp_path) == ["saved"]
    return type(saved).load(str(tmp_path / "saved"))


def through_pickle(saved, tmp_path):
    return pickle.loads(pickle.dumps(saved))


@pytest.mark.parametrize("trip", [through_a_file, through_pickle])
@pytest.mark.parametrize("options", [{}, {"forced": []}, {"big_m": "auto", **PRIOR}])
def test_everything_survives_a_round_trip(tmp_path, trip, options):
    for run in (graphl0.fit, graphl0.solve):
        for callback in (None, lambda progress: True):
            result = run(DATA, Penalty(0.05, 0.1, **options), callback=callback)
            assert_same_result(trip(result, tmp_path), result)
    whole = graphl0.fit_path(DATA, l0=[0.5, 0.05], l2=[0.1], **options)
    for path in (whole, graphl0.fit_path(DATA, callback=lambda progress: True)):
        loaded = trip(path, tmp_path)
        assert loaded.status == path.status
        for a, b in zip(loaded, path, strict=True):
            assert_same_result(a, b)


def test_options_pickle_and_are_frozen():
    for options in (
        graphl0.FitConfig(threads=3),
        graphl0.SolveConfig(search="depth", time_limit=None),
        Penalty(0.1, 0.2, big_m="auto", **PRIOR),
    ):
        assert pickle.loads(pickle.dumps(options)) == dataclasses.replace(options) == options
        assert hash(copy.deepcopy(options)) == hash(options)
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(options, dataclasses.fields(options)[0].name, 1.0)
    assert Penalty(0.1, 0.2, **PRIOR) != Penalty(0.1, 0.2, **PRIOR | {"l0_weights": np.eye(4)})


def test_an_interruption_pickles_with_its_result():
    result = graphl0.fit(DATA, Penalty(0.05, 0.1))
    assert_same_result(pickle.loads(pickle.dumps(graphl0.Interrupted(result))).result, result)


def test_data_refuses_pickling_with_a_remedy():
    assert copy.deepcopy(DATA) is DATA
    with pytest.raises(TypeError, match="send the array"):
        pickle.dumps(DATA)


# The stored files hold fits to S = [[4, 1.6, 0], [1.6, 1, 0], [0, 0, 1]]. With no ridge, the
# precision matrix on the true support is the inverse of S. Never regenerate them.
STORED_PRECISION = np.linalg.inv([[4, 1.6, 0], [1.6, 1, 0], [0, 0, 1]])
STORED_LOSS = 3 + 2 * np.log(1 - 0.8**2)


def test_a_stored_result_of_version_1_opens():
    result = Result.load(FIXTURES / "result_v1.npz")
    np.testing.assert_allclose(result.precision.toarray(), STORED_PRECISION, rtol=2e-3)
    assert result.objective == pytest.approx(STORED_LOSS + 2 * 0.1, abs=1e-6)
    assert result.lower_bound == pytest.approx(result.objective, abs=2e-4)
    assert (result.status, result.names, result.n_samples) == ("certified", ("a", "größe", 3), 100)
    assert result.penalty == Penalty(
        0.1, 0, big_m=5, forced=[(0, 1)], forbidden=[(0, 2)], l0_weights=np.full((3, 3), 2)
    )
    assert result.scale.tolist() == [2, 1, 1]
    assert result.history["lower_bound"][-1] == result.lower_bound
    assert result.stats.gram_state is True


def test_a_stored_path_of_version_1_opens():
    path = FitPath.load(FIXTURES / "path_v1.npz")
    assert [(one.penalty.l0, one.n_edges, one.names) for one in path] == [
        (5, 0, None),
        (0.1, 1, None),
    ]
    assert [one.objective for one in path] == pytest.approx([3, STORED_LOSS + 0.1], abs=1e-6)
    np.testing.assert_allclose(path[1].precision.toarray(), STORED_PRECISION, rtol=2e-3)
    assert (path.status, path[1].lower_bound) == ("converged", -np.inf)


def test_a_truncated_file_is_refused(tmp_path):
    whole = (FIXTURES / "result_v1.npz").read_bytes()
    for length in [0, 1, *range(2, len(whole), 97), len(whole) - 1]:
        (tmp_path / "cut.npz").write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"cut\.npz' is truncated or damaged"):
            Result.load(tmp_path / "cut.npz")


def test_a_changed_byte_is_never_misread(tmp_path):
    whole = (FIXTURES / "result_v1.npz").read_bytes()
    expected = Result.load(FIXTURES / "result_v1.npz")
    for k in range(0, len(whole), 7):
        (tmp_path / "bad.npz").write_bytes(whole[:k] + bytes([whole[k] ^ 0x55]) + whole[k + 1 :])
        try:
            loaded = Result.load(tmp_path / "bad.npz")
        except ValueError:
            continue
        assert_same_result(loaded, expected)


def test_a_foreign_file_is_refused(tmp_path):
    file = tmp_path / "other.npz"
    for arrays in ({"x": [1]}, {"metadata": "{}"}, {"metadata": np.array([{}], dtype=object)}):
        np.savez(file, **arrays)
        with pytest.raises(ValueError, match="was not saved by graphl0"):
            Result.load(file)
    file.write_text("source,target\n")
    with pytest.raises(ValueError, match=r"is not an \.npz file"):
        Result.load(file)
    with pytest.raises(ValueError, match=r"use graphl0\.FitPath\.load"):
        Result.load(FIXTURES / "path_v1.npz")
    with pytest.raises(FileNotFoundError):
        Result.load(tmp_path / "absent.npz")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("version", 99, "has format version 99.*upgrade graphl0"),
        ("version", "1", "version has the wrong type"),
        ("names", ["a"], "names has the wrong length"),
        ("results", [], "exactly one result"),
        ("results", [{}], "is missing"),
        ("status", "done", "'done'"),
        ("lower_bound", 99, "lower_bound is above objective"),
        ("objective", np.nan, "objective is not finite"),
        ("l0", -1, "l0"),
        ("scale", np.array([1.0, 0, 1]), "scale is not positive"),
        ("location", np.zeros(2), "location has shape"),
        ("forced", np.int32([[0, 3]]), "forced has a position out of range"),
        ("forced", None, "forced is missing"),
        ("indptr_0", np.int32([0, 2, 4, 9]), "indptr_0 does not match"),
        ("indices_0", np.int32([0, 1, 0, 1, 3]), "indices_0 is invalid"),
        ("indices_0", np.float64([0, 1, 0, 1, 2]), "indices_0 has type float64"),
        ("data_0", np.float64([1, 2, 3, 1, 1]), "asymmetric"),
        ("data_0", np.float64([1, 2, 2, 1, -1]), "diagonal"),
        ("data_0", np.array([1, 2, 2, 1, None]), "data_0 holds a pickle"),
    ],
)
def test_an_inconsistent_or_newer_file_is_refused(tmp_path, key, value, message):
    with np.load(FIXTURES / "result_v1.npz") as stored:
        arrays = dict(stored)
    metadata = json.loads(arrays.pop("metadata").item())
    next(part for part in (arrays, metadata, metadata["results"][0]) if key in part)[key] = value
    arrays = {name: array for name, array in arrays.items() if array is not None}
    np.savez(tmp_path / "edited.npz", metadata=json.dumps(metadata).encode(), **arrays)
    with pytest.raises(ValueError, match=message):
        Result.load(tmp_path / "edited.npz")


@pytest.mark.parametrize("lies_in_the_index", [False, True])
def test_a_declared_shape_is_checked_before_anything_is_allocated(tmp_path, lies_in_the_index):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (400_000_000,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with (
        zipfile.ZipFile(FIXTURES / "result_v1.npz") as stored,
        zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as edited,
    ):
        for name in stored.namelist():
            edited.writestr(name, header.getvalue() if name == "scale.npy" else stored.read(name))
        if lies_in_the_index:
            edited.getinfo("scale.npy").file_size += 8 * 400_000_000
    with pytest.raises(ValueError, match=r"scale declares \(400000000,\), which the file cannot"):
        graphl0.load(tmp_path / "huge.npz")


def test_a_counter_from_a_later_version_is_ignored(tmp_path):
    with np.load(FIXTURES / "result_v1.npz") as stored:
        arrays = dict(stored)
    metadata = json.loads(arrays.pop("metadata").item())
    metadata["results"][0]["stats"]["restarts"] = 3
    np.savez(tmp_path / "later.npz", metadata=json.dumps(metadata).encode(), **arrays)
    assert_same_result(
        graphl0.load(tmp_path / "later.npz"), Result.load(FIXTURES / "result_v1.npz")
    )


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch, failure):
    def fail(file, **arrays):
        file.write(b"PK")
        raise failure

    (tmp_path / "graph.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(type(failure)):
        Result.load(FIXTURES / "result_v1.npz").save(tmp_path / "graph.npz")
    assert os.listdir(tmp_path) == ["graph.npz"]
    assert (tmp_path / "graph.npz").read_bytes() == b"old"


def test_a_bad_destination_is_named(tmp_path):
    result = Result.load(FIXTURES / "result_v1.npz")
    with pytest.raises(FileNotFoundError, match=r"graph\.npz"):
        result.save(tmp_path / "absent" / "graph.npz")
    with pytest.raises(ValueError, match="is a folder"):
        result.save(tmp_path)
    with pytest.raises(TypeError, match="path must be a file name"):
        result.save(None)


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_keeps_a_link_and_the_files_permissions(tmp_path):
    (tmp_path / "private.npz").touch(mode=0o600)
    (tmp_path / "link.npz").symlink_to("private.npz")
    Result.load(FIXTURES / "result_v1.npz").save(tmp_path / "link.npz")
    assert Result.load(tmp_path / "private.npz").n_edges == 1
    assert (tmp_path / "private.npz").stat().st_mode & 0o777 == 0o600
