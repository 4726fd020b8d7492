"""The names that pickles give to our classes. They name no private file, so files can move."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

PICKLED: dict[str, type] = {}


def public(kind: _Class) -> _Class:
    """Name a class as users import it."""
    return _named_in("graphl0", kind)


def pickled(kind: _Class) -> _Class:
    """Name a private class through the compatibility module, which finds it in `PICKLED`."""
    return _named_in("graphl0._compat", kind)


def _named_in(module: str, kind: _Class) -> _Class:
    kind.__module__ = module
    PICKLED[kind.__name__] = kind
    return kind
