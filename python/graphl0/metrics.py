"""Scores for an estimated precision matrix.

Sparse input is never made dense. Where both arguments have names, variables are matched by name.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from graphl0 import _engine
from graphl0._core.arrays import as_square_table, as_table, is_pandas_frame, is_sparse
from graphl0._core.names import Names, as_names, matching_order
from graphl0._core.record import compressed
from graphl0._core.result import Result

__all__ = ["mcc", "relative_error", "validation_loss"]


def mcc(estimate: Any, truth: Any) -> float:
    """Return the Matthews correlation between the edges of two graphs.

    Each pair of distinct variables counts once, and is an edge if either of its two entries is
    nonzero. The diagonal is ignored.

    Parameters
    ----------
    estimate, truth : Result, sparse matrix or array_like of shape (p, p)
        Precision or adjacency matrices.

    Returns
    -------
    float
        1 for the same edges and about 0 for a guess. It is 0 by convention if either graph is
        empty or complete.

    Examples
    --------
    >>> from graphl0.metrics import mcc
    >>> chain = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    >>> mcc([[1, 1, 0], [1, 1, 0], [0, 0, 1]], chain)
    0.5
    """
    found, real = (_edges(matrix) for matrix in _comparable(estimate, truth))
    # Python's integers, since these products overflow 64 bits at a few thousand variables.
    pairs = math.comb(found.shape[0], 2)
    n_found, n_real, n_both = int(found.nnz), int(real.nnz), int(found.multiply(real).nnz)
    spread = n_found * (pairs - n_found) * n_real * (pairs - n_real)
    if spread == 0:
        return 0.0
    agreement = n_both * pairs - n_found * n_real
    return math.copysign(math.sqrt(agreement**2 / spread), agreement)


def relative_error(estimate: Any, truth: Any) -> float:
    """Return the Frobenius norm of ``estimate - truth`` over that of `truth`.

    Parameters
    ----------
    estimate, truth : Result, sparse matrix or array_like of shape (p, p)
        Precision matrices. The diagonal counts.

    Returns
    -------
    float

    Examples
    --------
    >>> from graphl0.metrics import relative_error
    >>> relative_error([[3, 0], [0, 3]], [[3, 4], [4, 3]])
    0.8
    """
    found, real = _comparable(estimate, truth)
    if real.nnz == 0:
        raise ValueError("truth is all zero, so no error relative to it exists. Pass it second.")
    unit = np.abs(real.data).max()  # Keeps the squares in range, whatever the data's units.
    return float(np.linalg.norm((found - real).data / unit) / np.linalg.norm(real.data / unit))


def validation_loss(
    estimate: Any, samples: ArrayLike, *, location: ArrayLike | None = None
) -> float:
    """Return the unpenalised pseudo-likelihood loss on held-out samples; less is better.

    With S the second moments of the samples about `location`, this is the sum over the columns θᵢ
    of ``-log(θᵢᵢ) + θᵢᵀ S θᵢ / θᵢᵢ``. It needs a positive diagonal, but not a positive definite
    matrix, so it can score any method's estimate.

    Parameters
    ----------
    estimate : Result, sparse matrix or array_like of shape (p, p)
        A precision matrix in the units of the samples.
    samples : array_like of shape (n, p)
        Held-out data.
    location : array_like of shape (p,), optional
        The mean of the model. The default is that of the training data if `estimate` is a
        `Result`, and otherwise that of `samples`.

    Returns
    -------
    float

    Examples
    --------
    >>> from graphl0.metrics import validation_loss
    >>> validation_loss([[1, 0], [0, 1]], [[1, 2], [-1, -2]])
    5.0
    """
    precision = _square_matrix(estimate, "estimate").tocsc()
    values, names = as_table(samples, "samples")
    order = matching_order(names, _names(estimate), "samples")
    if order is not None:
        values = values[:, order]
    if location is None and isinstance(estimate, Result):
        location = estimate.location
    elif location is None:
        location = values.sum(axis=0) / max(len(values), 1)
    centre = np.asarray(location, dtype=np.float64)
    if centre.ndim != 1:
        raise ValueError(f"location needs one mean for each variable, but has shape {centre.shape}")
    return _engine.validation_loss(compressed(precision), values, centre)


def _names(source: Any) -> Names | None:
    if is_pandas_frame(source):
        return as_names(source.columns, "a matrix")
    return source.names if isinstance(source, Result) else None


def _square_matrix(source: Any, name: str) -> scipy.sparse.csr_array:
    """Return a checked copy with no stored zeros."""
    values: Any = source.precision if isinstance(source, Result) else source
    if not is_sparse(values):
        values = as_square_table(values, name).values
    elif values.dtype.kind == "c":
        raise TypeError(f"{name} holds complex numbers, not real numbers; convert it")
    elif values.shape != values.shape[:1] * 2:
        raise ValueError(f"{name} must be square, but has shape {values.shape}")
    matrix = scipy.sparse.csr_array(values, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} has a missing or infinite entry. Write 0 where there is no edge.")
    return matrix


def _comparable(estimate: Any, truth: Any) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    found, real = _square_matrix(estimate, "estimate"), _square_matrix(truth, "truth")
    if found.shape != real.shape:
        raise ValueError(
            f"estimate has {found.shape[0]} variables and truth has {real.shape[0]}. "
            "Pass two matrices over the same variables, in the same order."
        )
    order = matching_order(_names(estimate), _names(truth), "estimate")
    return found if order is None else found[order][:, order], real


def _edges(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    pattern = matrix.astype(bool)
    return scipy.sparse.csr_array(scipy.sparse.triu(pattern + pattern.T, 1))
