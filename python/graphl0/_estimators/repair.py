"""Making an indefinite correlation matrix valid."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from graphl0._arrays import Floats

_HIGHEST_FLOOR = 0.01


class Repair(NamedTuple):
    """A positive semidefinite correlation matrix, and what it took to get it."""

    correlation: Floats
    least_eigenvalue: float = 0.0
    largest_change: float = 0.0

    def complaint(self) -> str | None:
        """Say by how much the matrix changed, unless that is within single precision."""
        if self.largest_change < 1e-6:
            return None
        return (
            "the correlation matrix is indefinite (not positive semidefinite; least eigenvalue "
            f"{self.least_eigenvalue:.3g}), as rounding, ranks or pairwise deletion can make it. "
            "It was repaired to a nearby valid one, which changes no correlation by more than "
            f"{self.largest_change:.2g}"
        )


def repair(correlation: Floats) -> Repair:
    """Raise the lowest eigenvalues of an indefinite matrix, and restore its unit diagonal.

    They rise above zero by as much as the lowest lay below it, up to 0.01. At zero itself the
    variables would be exactly collinear, which the solver would try to explain with edges.
    """
    p = len(correlation)
    shifted = correlation.copy()
    # Half of what the engine allows a singular matrix for rounding.
    shifted.flat[:: p + 1] += 32 * np.finfo(float).eps * (p + 16)
    if scipy.linalg.lapack.dpotrf(shifted.T, overwrite_a=True, clean=False)[1] == 0:
        return Repair(correlation)
    del shifted
    eigenvalues, vectors = scipy.linalg.eigh(correlation, driver="evd", check_finite=False)
    vectors *= np.sqrt(np.maximum(eigenvalues, min(abs(eigenvalues[0]), _HIGHEST_FLOOR)))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    valid = vectors @ vectors.T
    np.fill_diagonal(valid, 1)
    return Repair(valid, float(eigenvalues[0]), float(abs(valid - correlation).max()))
