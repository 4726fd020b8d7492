"""Warnings that point at the user's line, however deep they arise."""

import inspect
import warnings


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("graphl0."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
