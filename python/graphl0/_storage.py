"""Saved results, as docs/file-format.md describes them. Every version must open for ever."""

import dataclasses
import io
import json
import math
import zipfile
import zlib
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphl0 import _engine
from graphl0._files import as_path, replacing
from graphl0._names import as_names
from graphl0._penalty import Penalty
from graphl0._prior import Prior, read_only
from graphl0._progress import Stats, Status
from graphl0._record import HISTORY_DTYPE, Compressed, Record, Variables

FORMAT_VERSION = 1

_MATRIX_PARTS = ("indptr", "indices", "data")

# What zipfile, NumPy and the checks below raise on a file whose bytes are wrong.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)


class Contents(NamedTuple):
    """What a file holds."""

    records: list[Record]
    variables: Variables
    prior: Prior
    status: str


class _NotForUsError(Exception):
    """The file may be sound, but is not what the caller can read."""


def save(path: object, kind: str, contents: Contents) -> None:
    """Write a "Result" or a "FitPath"."""
    records, variables, prior, status = contents
    metadata = {
        "format": "graphl0",
        "version": FORMAT_VERSION,
        "kind": kind,
        "written_by": _engine.version,
        "names": variables.names,
        "n_samples": variables.n_samples,
        "status": str(status),
        "prior": [name for name, part in prior._asdict().items() if part is not None],
        "results": [_describe(record) for record in records],
    }
    arrays: dict[str, Any] = {
        "metadata": np.array(json.dumps(metadata, allow_nan=False).encode("ascii")),
        "location": variables.location,
        "scale": variables.scale,
    }
    arrays |= {name: part for name, part in prior._asdict().items() if part is not None}
    for k, record in enumerate(records):
        for part, array in zip(_MATRIX_PARTS, record.precision, strict=True):
            arrays[f"{part}_{k}"] = array
        arrays[f"history_{k}"] = record.history_table()
    with replacing(as_path(path)) as file:
        np.savez_compressed(file, **arrays)


def load(path: object, kind: str) -> Contents:
    """Read a "Result" or a "FitPath", checking all that later code relies on."""
    source = as_path(path)
    with source.open("rb") as file:
        try:
            return _read(file, kind)
        except _NotForUsError as error:
            raise ValueError(f"{str(source)!r} {error}") from None
        except _DAMAGE as error:
            raise ValueError(
                f"{str(source)!r} is truncated or damaged ({error}); copy or save it again"
            ) from error


def _describe(record: Record) -> dict[str, Any]:
    return {
        "l0": record.l0,
        "l2": record.l2,
        "big_m": record.big_m,
        "touches_big_m": record.touches_big_m,
        "objective": record.objective,
        "lower_bound": record.lower_bound if record.lower_bound > -math.inf else None,
        "empty_objective": record.empty_objective,
        "status": record.status,
        "stats": dataclasses.asdict(Stats(*record.stats)),
    }


def _read(file: BinaryIO, kind: str) -> Contents:
    start = file.read(2)
    if not b"PK".startswith(start):
        raise _NotForUsError(f"is not an .npz file; load reads what {kind}.save wrote")
    with zipfile.ZipFile(file) as archive:
        metadata = _read_metadata(archive, kind)
        variables = _read_variables(archive, metadata)
        size = len(variables.scale)
        entries = _field(metadata, "results", list)
        _require(kind != "Result" or len(entries) == 1, "it does not hold exactly one result")
        return Contents(
            [_read_record(archive, entry, k, size) for k, entry in enumerate(entries)],
            variables,
            _read_prior(archive, _field(metadata, "prior", list), size),
            Status(_field(metadata, "status", str)).value,
        )


def _read_metadata(archive: zipfile.ZipFile, kind: str) -> Any:
    metadata = None
    if "metadata.npy" in archive.namelist():
        content = archive.read("metadata.npy")
        try:
            metadata = json.loads(_parse(content).item())
        except (TypeError, ValueError):
            metadata = None  # Another program's metadata.
    if not isinstance(metadata, dict) or metadata.get("format") != "graphl0":
        raise _NotForUsError(f"was not saved by graphl0; load reads what {kind}.save wrote")
    version = _field(metadata, "version", int)
    _require(version >= 1, f"there is no format version {version}")
    if version > FORMAT_VERSION:
        raise _NotForUsError(
            f"has format version {version}, but graphl0 {_engine.version} reads only up to "
            f"version {FORMAT_VERSION}; upgrade graphl0"
        )
    found = _field(metadata, "kind", str)
    _require(found in {"Result", "FitPath"}, f"its kind is {found!r}")
    if found != kind:
        raise _NotForUsError(f"holds a {found}, not a {kind}; use graphl0.{found}.load")
    return metadata


def _read_variables(archive: zipfile.ZipFile, metadata: Any) -> Variables:
    scale = _array(archive, "scale", np.float64, (None,))
    _require(scale.size > 0 and (scale > 0).all(), "scale is not positive")
    location = _array(archive, "location", np.float64, scale.shape)
    names = _field(metadata, "names", list, type(None))
    _require(names is None or len(names) == len(scale), "names has the wrong length")
    n_samples = _field(metadata, "n_samples", int)
    _require(n_samples > 0, "n_samples is not positive")
    return Variables(names and as_names(names, "names"), n_samples, location, scale)


def _read_prior(archive: zipfile.ZipFile, present: list[str], size: int) -> Prior:
    parts = {}
    for name in present:
        _require(name in Prior._fields, f"its prior has a part {name!r}")
        if name == "l0_weights":
            # Its diagonal has no meaning, so it may hold anything.
            part = _array(archive, name, np.float64, (size, size), finite=False)
        else:
            part = _array(archive, name, np.int32, (None, 2))
            _require(((part >= 0) & (part < size)).all(), f"{name} has a position out of range")
        parts[name] = read_only(part)
    return Prior(**parts)


def _read_record(archive: zipfile.ZipFile, entry: Any, k: int, size: int) -> Record:
    big_m = _optional_number(entry, "big_m")
    penalty = Penalty(_number(entry, "l0"), _number(entry, "l2"), big_m=big_m)
    objective = _number(entry, "objective")
    lower_bound = _optional_number(entry, "lower_bound")
    _require(lower_bound is None or lower_bound <= objective, "lower_bound is above objective")
    stats = _field(entry, "stats", dict)
    return Record(
        precision=_read_precision(archive, k, size),
        l0=penalty.l0,
        l2=penalty.l2,
        big_m=big_m,
        touches_big_m=_field(entry, "touches_big_m", bool),
        objective=objective,
        lower_bound=-math.inf if lower_bound is None else lower_bound,
        empty_objective=_number(entry, "empty_objective"),
        status=Status(_field(entry, "status", str)).value,
        history=_array(archive, f"history_{k}", HISTORY_DTYPE, (None,)).tolist(),
        stats=tuple(
            _field(stats, field.name, int, float, bool) for field in dataclasses.fields(Stats)
        ),
    )


def _read_precision(archive: zipfile.ZipFile, k: int, size: int) -> Compressed:
    indptr = _array(archive, f"indptr_{k}", np.int32, (size + 1,))
    columns = _array(archive, f"indices_{k}", np.int32, (None,))
    values = _array(archive, f"data_{k}", np.float64, columns.shape)
    counts: NDArray[Any] = np.diff(indptr.astype(np.int64))
    is_whole = indptr[0] == 0 and indptr[-1] == len(values) and (counts > 0).all()
    _require(is_whole, f"indptr_{k} does not match data_{k}")
    rows = np.repeat(np.arange(size), counts)
    is_sorted = (np.diff(rows * size + columns) > 0).all()
    _require(is_sorted and 0 <= columns.min() <= columns.max() < size, f"indices_{k} is invalid")
    mirror = np.lexsort((rows, columns))
    is_symmetric = (columns[mirror] == rows).all() and (values[mirror] == values).all()
    _require(is_symmetric and values.all(), f"precision {k} is asymmetric or has stored zeros")
    positive = np.count_nonzero(values[rows == columns] > 0)
    _require(positive == size, f"the diagonal of precision {k} is not positive")
    return indptr, columns, values


def _parse(content: bytes) -> NDArray[Any]:
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def _array(
    archive: zipfile.ZipFile,
    name: str,
    dtype: Any,
    shape: tuple[int | None, ...],
    *,
    finite: bool = True,
) -> NDArray[Any]:
    _require(f"{name}.npy" in archive.namelist(), f"{name} is missing")
    # Reading a member whole checks its CRC before anything is parsed.
    array = _parse(archive.read(f"{name}.npy"))
    _require(np.can_cast(array.dtype, dtype, "equiv"), f"{name} has type {array.dtype}")
    fits = array.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    _require(fits, f"{name} has shape {array.shape}")
    if finite and array.dtype.kind == "f":
        _require(np.isfinite(array).all(), f"{name} is not finite")
    return np.ascontiguousarray(array, dtype=dtype)


def _field(entry: Any, key: str, *types: type) -> Any:
    _require(isinstance(entry, dict) and key in entry, f"{key} is missing")
    _require(type(entry[key]) in types, f"{key} has the wrong type")
    return entry[key]


def _number(entry: Any, key: str) -> float:
    value = float(_field(entry, key, int, float))
    _require(math.isfinite(value), f"{key} is not finite")
    return value


def _optional_number(entry: Any, key: str) -> float | None:
    return None if _field(entry, key, int, float, type(None)) is None else _number(entry, key)


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)
