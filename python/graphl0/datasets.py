"""Gaussian samples from a known sparse graph.

The models are those of Section 5.1 of Behdin, Chen and Mazumder, "Sparse Gaussian Graphical Models
with Discrete Optimization: Computational and Statistical Perspectives", arXiv:2307.09366.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias, get_args

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from graphl0._core.arrays import Floats
from graphl0._core.checks import as_choice, as_count, as_float

__all__ = ["make_banded", "make_uniform"]

_Scaling: TypeAlias = Literal["each", "largest"]
_Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

_MAX_UNIFORM_FEATURES = 30_000  # The dense factor then takes 7.2 GB.
_MAX_CONDITION_NUMBER = 1e12  # Beyond this, rounding swamps the least eigenvalue.
_MAX_DENSE_SPECTRUM = 300


def make_uniform(
    n_samples: int,
    n_features: int,
    *,
    degree: int = 10,
    condition_number: float | None = None,
    scaling: _Scaling = "each",
    random_state: _Seed = None,
) -> tuple[Floats, scipy.sparse.csr_array]:
    """Sample from a Gaussian model whose edges join pairs drawn uniformly at random.

    Before scaling, the precision matrix is 0.5 on every edge and constant on the diagonal.

    Parameters
    ----------
    n_samples : int
        The number of rows. For a validation set, ask for more and split them.
    n_features : int
        The number of variables, p, at most 30,000. The Cholesky factor of a random graph is dense,
        so this takes 8 p² bytes.
    degree : int, default 10
        ``degree * p // 2`` pairs are drawn with replacement, so a variable has a little under
        this many neighbours on average. With no edge, the precision is the identity.
    condition_number : float, optional
        Of the precision matrix before scaling; above 1. Larger values make the edges stronger.
        The default is ``max(p / 40, 2)``.
    scaling : {"each", "largest"}, default "each"
        ``"each"`` gives every variable variance 1. ``"largest"`` scales all variables by one
        factor, so that the largest variance is 1 and the condition number is kept.
    random_state : int or numpy.random.Generator, optional
        The seed. The graph does not depend on `n_samples`.

    Returns
    -------
    samples : ndarray of shape (n_samples, n_features)
        Independent draws with mean zero.
    precision : scipy.sparse.csr_array
        The inverse of their covariance.

    Examples
    --------
    >>> from graphl0.datasets import make_uniform
    >>> samples, precision = make_uniform(200, 50, degree=4, random_state=0)
    >>> samples.shape, precision.shape
    ((200, 50), (50, 50))
    """
    n_samples, n_features, degree = _counts(n_samples, n_features, degree)
    condition = _condition(condition_number, n_features)
    as_choice(scaling, "scaling", get_args(_Scaling))
    if n_features > _MAX_UNIFORM_FEATURES:
        raise ValueError(
            f"n_features is {n_features}, but make_uniform needs a dense p x p factor and takes at "
            f"most {_MAX_UNIFORM_FEATURES}. Use make_banded, which has no limit."
        )
    rng = np.random.default_rng(random_state)
    edges = _random_edges(n_features, degree, rng)
    diagonal = _diagonal_for(condition, *_spectrum_ends(edges))
    precision = scipy.sparse.csr_array(edges + diagonal * scipy.sparse.eye_array(n_features))

    # With precision = L Lᵀ, rows of Z L⁻¹ have the right covariance. All stages share an array.
    factor = scipy.linalg.cholesky(
        precision.toarray(order="F"), lower=True, overwrite_a=True, check_finite=False
    )
    inverse_factor = scipy.linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    variances = np.einsum("ij,ij->j", inverse_factor, inverse_factor)
    samples = rng.standard_normal((n_samples, n_features)) @ inverse_factor
    return _rescale(samples, precision, variances, scaling)


def make_banded(
    n_samples: int,
    n_features: int,
    *,
    degree: int = 10,
    condition_number: float | None = None,
    scaling: _Scaling = "each",
    random_state: _Seed = None,
) -> tuple[Floats, scipy.sparse.csr_array]:
    """Sample from a Gaussian model in which each variable is joined to those beside it.

    Before scaling, entry (i, j) of the precision matrix is ``0.5 ** abs(i - j)`` within the band,
    and the diagonal is constant. Time and memory grow linearly with the number of variables.

    Parameters
    ----------
    n_samples, n_features : int
        The shape of the samples.
    degree : int, default 10
        Each variable is joined to the ``degree // 2`` before it and as many after it.
    condition_number, scaling, random_state
        As in `make_uniform`.

    Returns
    -------
    samples : ndarray of shape (n_samples, n_features)
        Independent draws with mean zero.
    precision : scipy.sparse.csr_array
        The inverse of their covariance.

    Examples
    --------
    >>> from graphl0.datasets import make_banded
    >>> samples, precision = make_banded(200, 5, degree=2, random_state=0)
    >>> (precision.toarray()[2] != 0).tolist()
    [False, True, True, True, False]
    """
    n_samples, n_features, degree = _counts(n_samples, n_features, degree)
    condition = _condition(condition_number, n_features)
    as_choice(scaling, "scaling", get_args(_Scaling))
    rng = np.random.default_rng(random_state)
    width = min(degree // 2, n_features - 1)
    band = 0.5 ** np.arange(width + 1.0)
    band[0] = 0
    least, greatest = _least_eigenvalue(band, n_features), -_least_eigenvalue(-band, n_features)
    band[0] = _diagonal_for(condition, least, greatest)

    offsets = np.arange(-width, width + 1)
    precision = scipy.sparse.diags_array(
        band[np.abs(offsets)], offsets=offsets, shape=(n_features, n_features), format="csr"
    )
    factor = _band_cholesky(band, n_features)
    noise = rng.standard_normal((n_samples, n_features))
    solved = scipy.linalg.lapack.dtbtrs(factor, noise.T, uplo="L", trans="T", overwrite_b=1)[0]
    return _rescale(solved.T, precision, _band_variances(factor), scaling)


def _counts(n_samples: int, n_features: int, degree: int) -> tuple[int, int, int]:
    return (
        as_count(n_samples, "n_samples", 1),
        as_count(n_features, "n_features", 1),
        as_count(degree, "degree", 0),
    )


def _condition(condition_number: float | None, n_features: int) -> float:
    if condition_number is None:
        return max(n_features / 40, 2)
    condition = as_float(condition_number, "condition_number")
    if not 1 < condition <= _MAX_CONDITION_NUMBER:
        raise ValueError(
            f"condition_number must be above 1 and at most {_MAX_CONDITION_NUMBER:g}, "
            f"but is {condition}"
        )
    return condition


def _random_edges(size: int, degree: int, rng: np.random.Generator) -> scipy.sparse.csr_array:
    ends = rng.integers(size, size=(2, degree * size // 2))
    ends = ends[:, ends[0] != ends[1]]
    rows, columns = np.unique(np.hstack([ends, ends[::-1]]), axis=1)
    return scipy.sparse.csr_array((np.full(rows.size, 0.5), (rows, columns)), shape=(size, size))


def _spectrum_ends(edges: scipy.sparse.csr_array) -> tuple[float, float]:
    size = edges.shape[0]
    if edges.nnz == 0:
        return 0.0, 0.0
    if size <= _MAX_DENSE_SPECTRUM:
        values = scipy.linalg.eigvalsh(edges.toarray())
    else:
        # A fixed start keeps the result repeatable and leaves the caller's generator alone.
        start = np.random.default_rng(0).standard_normal(size)
        values = scipy.sparse.linalg.eigsh(edges, 2, which="BE", v0=start)[0]
    return float(values.min()), float(values.max())


def _diagonal_for(condition: float, least: float, greatest: float) -> float:
    """Return the d for which (greatest + d) / (least + d) is the condition number."""
    return (greatest - condition * least) / (condition - 1) if greatest > least else 1.0


def _band_cholesky(band: Floats, size: int) -> Floats:
    """Factor the symmetric matrix with band[d] on diagonal d. Entry (d, i) is L[i + d, i]."""
    return scipy.linalg.cholesky_banded(np.repeat(band[:, None], size, axis=1), lower=True)


def _least_eigenvalue(band: Floats, size: int) -> float:
    """Bisect for the least shift that makes a band matrix with zero diagonal positive definite.

    Its eigenvalues cluster, which stalls Lanczos, and LAPACK's band solver takes O(p²) time.
    """
    shifted = band.copy()
    too_small, enough = 0.0, 2 * float(np.abs(band).sum())
    while too_small < (middle := (too_small + enough) / 2) < enough:
        shifted[0] = middle
        try:
            _band_cholesky(shifted, size)
            enough = middle
        except np.linalg.LinAlgError:
            too_small = middle
    return -enough


def _band_variances(factor: Floats) -> Floats:
    """Return the diagonal of (L Lᵀ)⁻¹ by Takahashi's recurrence, which needs only the band."""
    width, size = factor.shape[0] - 1, factor.shape[1]
    variances = np.empty(size)
    # The covariance of variables i, ..., i + width. It is zero past the last variable.
    window = np.zeros((width + 1, width + 1))
    for i in reversed(range(size)):
        window[1:, 1:] = window[:-1, :-1]
        slopes = factor[1:, i] / factor[0, i]
        window[0, 1:] = window[1:, 0] = -(window[1:, 1:] @ slopes)
        variances[i] = window[0, 0] = factor[0, i] ** -2 - slopes @ window[0, 1:]
    return variances


def _rescale(
    samples: Floats, precision: scipy.sparse.csr_array, variances: Floats, scaling: _Scaling
) -> tuple[Floats, scipy.sparse.csr_array]:
    scale = np.sqrt(variances)
    if scaling == "largest":
        scale[:] = math.sqrt(variances.max())
    samples /= scale
    entries = precision.tocoo()
    entries.data = entries.data * (scale[entries.row] * scale[entries.col])
    return samples, entries.tocsr()
