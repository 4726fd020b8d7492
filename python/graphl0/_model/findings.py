"""What a check on the data reports."""

from typing import NamedTuple

from graphl0._core.names import Names
from graphl0._core.pickling import public


@public
class Finding(NamedTuple):
    """Something in a table that makes its graph misleading.

    Attributes
    ----------
    kind : str
        Such as ``"wild_values"``. The user guide lists them.
    columns : tuple
        The names of the columns concerned, or their positions if they have none. Empty if it
        concerns the whole table.
    message : str
        What was seen, what it does to the graph, and the remedy.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> prices = 100 + np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=0)
    >>> [finding] = graphl0.diagnose(prices)
    >>> finding.kind, finding.columns
    ('serial', (0, 1, 2))
    """

    kind: str
    columns: Names
    message: str


@public
class DataWarning(UserWarning):
    """A `Finding`, as an estimator issues it. Its text starts with the kind in square brackets.

    Examples
    --------
    >>> import warnings, graphl0
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("ignore", ".serial.", graphl0.DataWarning)  # Only this kind.
    """

    _finding: Finding | None = None  # For a front end with words of its own.

    def __init__(self, message: str) -> None:
        super().__init__(message)


def as_warning(finding: Finding) -> DataWarning:
    """Return the warning that stands for a finding."""
    warning = DataWarning(f"[{finding.kind}] {finding.message}")
    warning._finding = finding
    return warning


def finding_of(warning: object) -> Finding | None:
    """Return the finding that a warning was issued for, if there is one."""
    return warning._finding if isinstance(warning, DataWarning) else None
