"""Forced pairs, forbidden pairs and weights: from what users write to positions."""

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graphl0._core.arrays import (
    Floats,
    as_square_table,
    in_order_of,
    is_pandas_frame,
    is_sparse,
    require_square,
)
from graphl0._core.checks import as_int, wrong_type
from graphl0._core.names import Name, Names, matching_order
from graphl0._core.pickling import pickled
from graphl0._core.record import Variables

Positions: TypeAlias = NDArray[np.int32]

_PAIRS = "a list of pairs of positions or names, or a Boolean p x p mask"


@pickled
class Prior(NamedTuple):
    """A prior that has met its data. Pairs are m x 2 arrays, and all arrays are read-only."""

    forced: Positions | None = None
    forbidden: Positions | None = None
    l0_weights: Floats | None = None

    def least_weight(self) -> float:
        """Return the least weight of a pair that is above zero."""
        rows = () if self.l0_weights is None else enumerate(self.l0_weights)
        above = (row[i + 1 :] for i, row in rows)
        return min((float(row[row > 0].min()) for row in above if row.any()), default=1.0)

    def to_engine(self) -> dict[str, Any]:
        """Return the engine's prior."""
        return {name: part for name, part in self._asdict().items() if part is not None}


NO_PRIOR = Prior()


def read_only(array: Any) -> Any:
    """Mark an array of our own as read-only, and return it."""
    array.flags.writeable = False
    return array


def own_pairs(pairs: Any, argument: str) -> Any:
    """Check the form of a mask or list of pairs, and return a copy that nobody else holds."""
    if pairs is None:
        return None
    if _is_mask(pairs):
        if is_pandas_frame(pairs) or is_sparse(pairs):
            return pairs.copy()
        if np.ma.is_masked(pairs):
            raise ValueError(f"{argument} has masked entries; call .filled(False) on it")
        return read_only(np.array(pairs, dtype=bool))
    shape = getattr(pairs, "shape", None)
    if is_sparse(pairs) or (shape is not None and len(shape) == 2 and shape[1] != 2):
        raise TypeError(
            f"{argument} must be {_PAIRS}, but is a matrix of shape {shape} that is not Boolean; "
            "for a mask, call .astype(bool) on it"
        )
    if is_pandas_frame(pairs):
        pairs = pairs.to_numpy()
    if type(pairs) is np.ndarray and pairs.ndim == 2 and pairs.dtype.kind in "iu":
        for extreme in (pairs.min(initial=0), pairs.max(initial=0)):
            as_int(extreme, f"a position in {argument}", bits=32)
        return read_only(pairs.astype(np.int32, order="C"))
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist()  # Records, such as those of Result.edges, become tuples.
    if isinstance(pairs, str | bytes | dict) or not isinstance(pairs, Iterable):
        wrong_type(argument, _PAIRS, pairs)
    return tuple(_own_pair(pair, argument) for pair in pairs)


def own_weights(weights: Any) -> Any:
    """Check the form of a matrix of weights, and return a copy that nobody else holds."""
    if weights is None:
        return None
    table = as_square_table(weights, "l0_weights")
    return weights.copy() if is_pandas_frame(weights) else read_only(table.values.copy())


def resolve(forced: Any, forbidden: Any, l0_weights: Any, variables: Variables) -> Prior:
    """Turn what `own_pairs` and `own_weights` returned into positions in the data."""
    if forced is None and forbidden is None and l0_weights is None:
        return NO_PRIOR
    names, size = variables.names, len(variables.scale)
    if l0_weights is not None:
        table = as_square_table(l0_weights, "l0_weights")
        l0_weights = read_only(np.ascontiguousarray(in_order_of(table, names, size, "l0_weights")))
    return Prior(
        _positions(forced, names, size, "forced"),
        _positions(forbidden, names, size, "forbidden"),
        l0_weights,
    )


def _is_mask(pairs: Any) -> bool:
    if is_pandas_frame(pairs):
        return not pairs.empty and all(dtype == np.dtype(bool) for dtype in pairs.dtypes)
    if isinstance(pairs, list | tuple):
        return bool(pairs) and all(_is_mask_row(row, len(pairs)) for row in pairs)
    return bool(getattr(getattr(pairs, "dtype", None), "kind", None) == "b")


def _is_mask_row(row: object, size: int) -> bool:
    if not isinstance(row, list | tuple | np.ndarray) or len(row) != size:
        return False
    return all(isinstance(entry, bool | np.bool_) for entry in row)


def _own_pair(pair: object, argument: str) -> tuple[Name, Name]:
    is_collection = isinstance(pair, Iterable) and not isinstance(pair, str | bytes)
    ends = tuple(pair) if is_collection else ()  # type: ignore[arg-type]
    if len(ends) != 2:
        wrong_type(f"each item of {argument}", "a pair, as in [(0, 1)] or [('a', 'b')]", pair)
    return _own_end(ends[0], argument), _own_end(ends[1], argument)


def _own_end(end: object, argument: str) -> Name:
    if isinstance(end, str):
        return str(end)
    if isinstance(end, bool) or not isinstance(end, numbers.Integral):
        wrong_type(f"each variable in {argument}", "an integer position or a name", end)
    return as_int(end, f"a position in {argument}", bits=32)


def _positions(pairs: Any, names: Names | None, size: int, argument: str) -> Positions | None:
    if pairs is None:
        return None
    if isinstance(pairs, tuple):
        pairs = _look_up(pairs, names, argument)
    elif is_pandas_frame(pairs):
        mask, labels = as_square_table(pairs, argument)
        require_square(mask.shape, size, argument)
        order = matching_order(labels, names, argument)
        # A triangle is one only in the frame's own order.
        pairs = _marked(mask, argument)
        pairs = pairs if order is None else np.argsort(order)[pairs]
    elif pairs.dtype.kind == "b":
        require_square(pairs.shape, size, argument)
        pairs = _marked(pairs, argument)
    positions: Positions = read_only(np.ascontiguousarray(pairs, dtype=np.int32).reshape(-1, 2))
    return positions


def _look_up(pairs: Iterable[tuple[Name, Name]], names: Names | None, argument: str) -> list[int]:
    position = {name: k for k, name in enumerate(names or ())}
    try:
        return [end if isinstance(end, int) else position[end] for pair in pairs for end in pair]
    except KeyError as error:
        cause = "which is not a column of the data" if names else "but the data have no names"
        raise ValueError(
            f"{argument} names {error.args[0]!r}, {cause}; use a column's name or its position"
        ) from None


def _marked(mask: Any, argument: str) -> NDArray[np.int64]:
    """Return the pairs of a mask that is symmetric or fills one triangle, ignoring its diagonal."""
    size = mask.shape[0]
    rows, columns = (index.astype(np.int64) for index in mask.nonzero())
    upper = np.unique((rows * size + columns)[rows < columns])
    lower = np.unique((columns * size + rows)[rows > columns])
    if upper.size and lower.size and not np.array_equal(upper, lower):
        i, j = divmod(int(np.setxor1d(upper, lower)[0]), size)
        raise ValueError(
            f"{argument} is not symmetric: entries ({i}, {j}) and ({j}, {i}) differ; mark each "
            "pair in both triangles, or leave one triangle empty"
        )
    return np.column_stack(np.divmod(upper if upper.size else lower, size))
