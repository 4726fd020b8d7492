"""Sparse Gaussian graphical models with a certificate of optimality.

`fit` finds a good graph quickly, `fit_path` does so for a grid of penalties, and `solve` also
proves how close its graph is to the best possible.
"""

from graphl0 import _engine
from graphl0._config import FitConfig, SolveConfig
from graphl0._data import Data
from graphl0._path import FitPath
from graphl0._penalty import Penalty
from graphl0._progress import Progress, Stats, Status
from graphl0._result import Result
from graphl0._solver import Interrupted, fit, fit_path, solve

__version__ = _engine.version

__all__ = [
    "Data",
    "FitConfig",
    "FitPath",
    "Interrupted",
    "Penalty",
    "Progress",
    "Result",
    "SolveConfig",
    "Stats",
    "Status",
    "build_info",
    "fit",
    "fit_path",
    "solve",
]


def build_info() -> dict[str, str]:
    """Describe this build.

    Returns
    -------
    dict
        ``"version"``, and ``"simd"``: the instruction set in use, which the environment variable
        ``GRAPHL0_SIMD`` can lower.

    Examples
    --------
    >>> import graphl0
    >>> graphl0.build_info()["simd"] in {"baseline", "avx2", "avx512"}
    True
    """
    return {"version": __version__, "simd": _engine.simd()}
