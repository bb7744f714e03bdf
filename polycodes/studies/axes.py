"""Which keys of someone's metadata are the size and the error rate, and which rows are wanted."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polycodes.errors import PolycodesError, brief, unknown
from polycodes.rules.core.parameters import Aliased
from polycodes.rules.families import renamed_parameters
from polycodes.studies.crossings import Point
from polycodes.studies.results import Result, in_present_names

ERASURE = "erasure"
_RELATION = re.compile(r"(?:([0-9]+(?:\.[0-9]+)?)\*?)?([^\W\d][\w.]*)([+-][0-9]+)?")
_SIZE_NAMES = ("L", "d", "distance", "code_distance", "dist", "size", "lattice_size", "length")
_RATE_NAMES = (
    "p",
    "error_rate",
    "physical_error_rate",
    "p_phys",
    "noise",
    "noise_strength",
    "prob",
)


@dataclass(frozen=True)
class Axes:
    """The keys of the size and of the error rate."""

    size: str = "L"
    rate: str = "p"

    def point(self, result: Result) -> Point:
        table, stats = flat(result), result.stats
        length, p = (number(table.get(key)) for key in (self.size, self.rate))
        if length is None or p is None or length <= 0 or p < 0:
            raise PolycodesError(
                f"a threshold needs a size {self.size!r} and a rate {self.rate!r} in the metadata, "
                f"got {brief(result.metadata)}; leave such rows out with --where"
            )
        return Point(length, p, stats.shots, stats.failures)


def find_axes(results: Sequence[Result], size_key: str | None, rate_key: str | None) -> Axes:
    """Each is the key given, or else one with a usual name, or else the only one that fits."""
    tables = list(map(flat, results))
    keys = list(dict.fromkeys(key for table in tables for key in table))

    def find(
        given: str | None, what: str, names: Sequence[str], fits: Callable[[float], bool]
    ) -> str:
        if given is not None:
            if given not in keys:
                raise unknown("key", given, keys)
            return given
        columns = {key: {number(table.get(key)) for table in tables} for key in keys}
        numeric = [key for key in keys if None not in columns[key]]
        named = [key for name in names for key in numeric if _plain(key) == name.lower()]
        varying = [key for key in numeric if len(columns[key]) > 1]
        fitting = [key for key in varying if all(fits(value or 0) for value in columns[key])]
        if what == "rate" and len(fitting) == 1 and not set(named) & set(varying):
            return fitting[0]
        if named or len(fitting) == 1:
            return next((key for key in named if key in varying), (named or fitting)[0])
        raise PolycodesError(
            f"cannot tell which of the keys {brief(keys)} is the {what}; "
            f"name it with --{what}-key, or {what}_key in Python"
        )

    size = find(size_key, "size", _SIZE_NAMES, lambda value: value >= 1)
    return Axes(size, find(rate_key, "rate", _RATE_NAMES, lambda value: 0 <= value < 1))


def selected(results: Sequence[Result], where: Mapping[str, object]) -> list[Result]:
    """The results that have the given value, or one of a list of values, under each key."""
    tables = list(map(flat, results))
    kept = list(zip(results, tables, strict=True))
    for result, table in kept:
        table["decoder"] = result.decoder
    for key, value in where.items():
        if not any(key in table for table in tables):
            raise unknown("key", key, dict.fromkeys(k for table in tables for k in table))
        wanted = list(value) if isinstance(value, list | tuple | set) else [value]
        present = sorted({text(table.get(key)) for _, table in kept})
        kept = [(r, table) for r, table in kept if any(_is(table, key, each) for each in wanted)]
        if not kept:
            raise PolycodesError(
                f"no row left has {key} = {' or '.join(map(brief, wanted[:9]))}; "
                f"they have {brief(present)}"
            )
    return [result for result, _ in kept]


def _is(table: Mapping[str, Any], key: str, wanted: object) -> bool:
    """`wanted` may also be a percentage, or a relation to another key, such as 2*d or d+1."""
    value = table.get(key)
    if text(value) == text(wanted) or not isinstance(wanted, str):
        return text(value) == text(wanted)
    if isinstance(value, bool):
        return text(value) == wanted.lower()
    if wanted.endswith("%") and (percentage := number(wanted[:-1])) is not None:
        return text(value) == text(percentage / 100)
    match = _RELATION.fullmatch(wanted.replace(" ", ""))
    if not match or (other := number(table.get(match[2]))) is None:
        return False
    return text(value) == text(float(match[1] or 1) * other + float(match[3] or 0))


def flat(result: Result) -> dict[str, Any]:
    """The metadata, with the keys of inner tables joined on by dots."""

    def items(table: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in table.items():
            is_table = isinstance(value, dict)
            found |= items(value, f"{prefix}{key}.") if is_table else {f"{prefix}{key}": value}
        return found

    former = renamed_parameters(result.metadata.get("family")).items()
    aliases = {f"parameters.{old}": f"parameters.{new}" for old, new in former}
    return Aliased(items(in_present_names(result.metadata), ""), aliases)


def number(value: object) -> float | None:
    """A finite number, which may have been stored as text."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return found if math.isfinite(found := float(value)) else None
    except (ValueError, OverflowError):
        return None


def text(value: object) -> str:
    """The form in which values are compared and shown, so that 3, 3.0 and "3" are one."""
    if (found := number(value)) is not None:
        return f"{found:.10g}"
    return (
        value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)
    )


def _plain(key: str) -> str:
    return key.rpartition(".")[2].strip().lower().replace("-", "_").replace(" ", "_")
