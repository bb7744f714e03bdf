"""What polycodes raises when its input is at fault, and the common checks that raise it."""

import difflib
import importlib
import numbers
import re
import secrets
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")


class PolycodesError(ValueError):
    """Input that polycodes cannot use. The message names the cause."""


class ParseError(PolycodesError):
    """Text that cannot be read. The message gives the place."""


class LimitError(PolycodesError):
    """Input past one of the stated limits on size or work."""


class CommutationError(PolycodesError):
    """Generators that do not commute."""


class Refuted(Exception):
    """A check of `verify` has failed. The message says why."""


class PolycodesWarning(UserWarning):
    """The request was carried out, but the result may not mean what was hoped."""


def brief(value: object) -> str:
    """The `repr` of a value, cut to a length that suits a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return f"a number of {value.bit_length()} bits"
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def unknown(kind: str, name: object, choices: Iterable[str]) -> PolycodesError:
    """An error for a name that is not among `choices`, with the nearest one or else all of them."""
    choices = list(choices)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name)[:100].lower(), by_lower_case, n=1)
    hint = f"did you mean {by_lower_case[close[0]]!r}?" if close else "known: " + ", ".join(choices)
    return PolycodesError(f"unknown {kind} {brief(name)}; {hint}")


def chosen(kind: str, name: object, choices: Iterable[str]) -> str:
    """The one of `choices` that `name` is, whatever its letter case, spaces and underscores."""

    def folded(text: str) -> str:
        return "-".join(text.lower().replace("_", " ").split())

    choices = list(choices)
    alike = [c for c in choices if isinstance(name, str) and folded(c) == folded(name)]
    if name not in choices and len(alike) != 1:
        raise unknown(kind, name, choices)
    return str(name) if name in choices else alike[0]


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, provided that it is an integer from `least` to `most`."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,30}\s*", value):
        value = int(value)
    elif isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        value = int(value)  # As in shots=1e6.
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise PolycodesError(f"{name} must be a whole number, got {brief(value)}")
    number = int(value)
    if number < least:
        raise PolycodesError(f"{name} must be at least {least}, got {brief(number)}")
    if most is not None and number > most:
        raise LimitError(f"{name} must be at most {most}, got {brief(number)}")
    return number


def checked_seed(seed: int | None) -> int:
    """`seed`, or a fresh one in the place of None."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**128)


def truth(name: str, value: object) -> bool:
    """`value`, provided that it is a bool. Python would take a text such as "no" as true."""
    if not isinstance(value, bool | np.bool):
        raise PolycodesError(f"{name} must be true or false, got {brief(value)}")
    return bool(value)


def probability(name: str, value: object) -> float:
    """`value` as a float, provided that it lies from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise PolycodesError(f"{name} must be a number from 0 to 1, got {brief(value)}")
    if value < 0 or not value <= 1:
        raise PolycodesError(f"{name} must be a probability from 0 to 1, got {brief(value)}")
    return float(value)


def positive_number(name: str, value: object) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < 1e12
    ):
        raise PolycodesError(f"{name} must be a positive number, got {brief(value)}")
    return float(value)


def listed(name: str, value: object) -> list[Any]:
    """The items of `value`, provided that it is a list or the like, and not text or a table."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | dict | set | frozenset):
        return list(value)
    raise PolycodesError(f"{name} must be a list, got {brief(value)}")


def optional_import(module: str, extra: str) -> Any:
    """A package that only one of the extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise PolycodesError(
            f"this needs the package {module}; install it, or polycodes with its extra [{extra}]"
        ) from None


def instance(name: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise PolycodesError(f"{name} must be a polycodes.{kind.__name__}, got {brief(value)}")
    return value
