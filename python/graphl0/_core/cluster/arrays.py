"""Copying a Dask array into a mapped file, so that this process's memory never has to hold it."""

from __future__ import annotations

import collections
import itertools
import operator
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
import distributed
import numpy as np

from graphl0 import _engine
from graphl0._core.arrays import Floats, as_table

_PIECE_ENTRIES = 2**20
_PIECES_AHEAD = 2

_Place = tuple[slice, slice]


def mapped_copy(client: distributed.Client, array: Any) -> Floats:
    """Return a Dask array's values, by columns, in a temporary file that goes when they do."""
    if array.ndim != 2:
        raise ValueError(
            "data must have two dimensions, with a column for each variable, but has shape "
            f"{array.shape}"
        )
    as_table(np.empty((0, 0), array.dtype), "data")  # Refuses text and the like at once.
    # Otherwise each piece would compute again what it shares with the others.
    array = client.persist(array)
    blocks = {future.key[1:]: future for future in distributed.futures_of(array)}
    shapes = client.gather({key: client.submit(np.shape, block) for key, block in blocks.items()})
    rows, columns = array.numblocks
    tops = np.cumsum([0, *(shapes[i, 0][0] for i in range(rows))])
    lefts = np.cumsum([0, *(shapes[0, j][1] for j in range(columns))])
    values = _mapped(tops[-1], lefts[-1])

    pending: collections.deque[tuple[Floats, Any]] = collections.deque()

    def copy_until(left: int) -> None:
        while len(pending) > left:
            target, piece = pending.popleft()
            target[:] = as_table(piece.result(), "data").values

    for j, i in itertools.product(range(columns), range(rows)):
        region = values[tops[i] : tops[i + 1], lefts[j] : lefts[j + 1]]
        for place in _pieces(*region.shape):
            pending.append((region[place], client.submit(operator.getitem, blocks[i, j], place)))
            copy_until(_PIECES_AHEAD)
    copy_until(0)
    return values


def _pieces(rows: int, columns: int) -> Iterator[_Place]:
    height = min(max(rows, 1), _PIECE_ENTRIES)
    width = _PIECE_ENTRIES // height
    for left, top in itertools.product(range(0, columns, width), range(0, rows, height)):
        yield slice(top, top + height), slice(left, left + width)


def _mapped(rows: int, columns: int) -> Floats:
    size = 8 * int(rows) * int(columns)
    if not size:
        return np.empty((rows, columns), order="F")
    folder = dask.config.get("temporary-directory", None) or tempfile.gettempdir()
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            # A disk that filled up under the mapping would kill the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, np.float64, "w+", shape=(rows, columns), order="F"))
    except OSError as error:
        raise OSError(
            error.errno,
            f"data needs a temporary file of {_engine.format_bytes(size)} ({error.strerror}); "
            "set Dask's temporary-directory to another folder than",
            folder,
        ) from None
