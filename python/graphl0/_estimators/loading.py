"""`load`, for any saved file."""

import os
from typing import Any

import graphl0


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote: a `Result`, a `FitPath` or a fitted estimator.

    No code in the file is run.

    Raises
    ------
    ValueError
        If the file is damaged, was not saved by graphl0, or needs a newer graphl0.

    Examples
    --------
    >>> import pathlib, tempfile, numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "model.npz")
    ...     graphl0.GraphL0().fit(X).save(file)
    ...     len(graphl0.load(file).edges())
    3
    """
    from graphl0._core.archive import VERSIONS, opened

    with opened(path, VERSIONS) as archive:
        kind = archive.kind
    return getattr(graphl0, kind).load(path)
