"""Words for messages: counts, and advice that names Python's arguments or the command's flags."""

import contextlib
import contextvars
from collections.abc import Iterator

_IS_COMMAND = contextvars.ContextVar("is_command", default=False)


def counted(count: int, noun: str) -> str:
    """Return such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def worded(*, python: str, command: str) -> str:
    """Return the words for whoever made this call."""
    return command if _IS_COMMAND.get() else python


@contextlib.contextmanager
def for_the_command() -> Iterator[None]:
    """Word messages for a user of the command line."""
    token = _IS_COMMAND.set(True)
    try:
        yield
    finally:
        _IS_COMMAND.reset(token)
