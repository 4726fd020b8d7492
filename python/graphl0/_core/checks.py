"""Checks of scalar arguments. Where the engine has the same argument, it checks the value."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import NoReturn

import numpy as np


def wrong_type(argument: str, expected: str, value: object) -> NoReturn:
    """Raise the error for an argument of the wrong type."""
    raise TypeError(
        f"{argument} must be {expected}, but is {reprlib.repr(value)} ({type(value).__name__})"
    )


def as_float(value: object, argument: str) -> float:
    """Return a real number, but not a Boolean, as a float."""
    if type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        wrong_type(argument, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{argument} is too large for a float") from None


def as_int(value: object, argument: str, *, bits: int = 64) -> int:
    """Return a whole number, such as 3 or 2e9, as an int that fits in so many bits."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        wrong_type(argument, "a whole number", value)
    whole = int(value)
    if whole.bit_length() >= bits:
        raise ValueError(f"{argument} must be below 2**{bits - 1} in size, but is {value}")
    return whole


def as_bool(value: object, argument: str) -> bool:
    """Return a Python or NumPy Boolean as a bool."""
    if not isinstance(value, bool | np.bool_):
        wrong_type(argument, "True or False", value)
    return bool(value)


def as_choice(value: object, argument: str, choices: Collection[str]) -> str:
    """Return a string that is one of the choices."""
    expected = "one of " + ", ".join(map(repr, choices))
    if not isinstance(value, str):
        wrong_type(argument, expected, value)
    if value not in choices:
        raise ValueError(f"{argument} must be {expected}, but is {value!r}")
    return value


def as_non_negative(value: object, argument: str) -> float:
    """Return a finite number that is not negative."""
    number = as_float(value, argument)
    if not 0 <= number < math.inf:
        raise ValueError(f"{argument} must be finite and not negative, but is {number}")
    return number


def as_count(value: object, argument: str, least: int) -> int:
    """Return a whole number of at least `least`."""
    count = as_int(value, argument)
    if count < least:
        raise ValueError(f"{argument} must be at least {least}, but is {count}")
    return count
