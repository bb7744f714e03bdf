"""Sorts results into families of curves, whatever their metadata.

Within a family, the size and the error rate fix everything else. So a key either follows them, as
the number of qubits follows the size, or it tells families apart. It may do that by its value, as a
basis does, or by its relation to the size or the rate, as r = d and r = 3d do.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from polycodes import files
from polycodes.errors import unknown
from polycodes.noise.model import CODE_CAPACITY
from polycodes.studies.axes import ERASURE, Axes, find_axes, flat, number, text
from polycodes.studies.crossings import Point
from polycodes.studies.results import Result

_Item = TypeVar("_Item")
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?")
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Curves:
    """One family.

    Attributes:
        grouping: In words, how its rows were told from the others.
    """

    label: str
    grouping: str
    results: tuple[Result, ...]
    axes: Axes


@dataclass(frozen=True, eq=False)
class _Row:
    result: Result
    point: Point
    table: dict[str, Any]

    def value(self, key: str) -> str:
        return text(self.table.get(key))


def families(
    results: Sequence[Result],
    size_key: str | None,
    rate_key: str | None,
    keys: Sequence[str] | None,
) -> list[Curves]:
    """Results are told apart by their decoder, and then by `keys` or else as they suggest."""
    known = dict.fromkeys(["decoder", *(key for result in results for key in flat(result))])
    for key in (key for key in keys or () if key not in known):
        if not any(key in flat(result) for result in results):
            raise unknown("key", key, known)
    found: list[Curves] = []
    for is_ours, part in _by(
        results, lambda r: "series" in r.metadata and "L" in r.metadata
    ).items():
        for rate, own in _by_axis(part, rate_key).items() if is_ours else [(rate_key, part)]:
            axes = find_axes(own, size_key or ("L" if is_ours else None), rate)
            rows = [_Row(result, axes.point(result), flat(result)) for result in own]
            if keys is not None:
                found += _as_asked(rows, axes, [key for key in keys if key != "decoder"])
            else:
                found += _ours(rows, axes) if is_ours else _as_suggested(rows, axes)
    return found


def _by_axis(results: list[Result], rate_key: str | None) -> dict[str | None, list[Result]]:
    """Unless a key is given, a series runs along the erasure if it has more of those than of p."""
    series = _by(results, lambda result: text(result.metadata["series"]))

    def axis(result: Result) -> str | None:
        alike = [each.metadata for each in series[text(result.metadata["series"])]]
        rates, shares = ({text(each.get(key)) for each in alike} for key in ("p", ERASURE))
        return rate_key or (ERASURE if len(shares) > len(rates) else None)

    axes = {name: axis(alike[0]) for name, alike in series.items()}
    return _by(results, lambda result: axes[text(result.metadata["series"])])


def _as_asked(rows: list[_Row], axes: Axes, keys: Sequence[str]) -> Iterator[Curves]:
    groups = _by(rows, lambda row: (row.result.decoder,))
    for key in keys:
        groups = {
            (*parts, _short(law)): members
            for parts, alike in groups.items()
            for law, members in _by_law(alike, key, axes, by_rank=False).items()
        }
    return (_curves(parts, keys, members, axes) for parts, members in groups.items())


def _as_suggested(rows: list[_Row], axes: Axes) -> Iterator[Curves]:
    for decoder, own in _by(rows, lambda row: row.result.decoder).items():
        for laws, members in _split(own, axes):
            keys = [key for key in _keys(members, axes) if key not in laws]
            fixed = [key for key in keys if len({row.value(key) for row in members}) == 1]
            if len({row.point.length for row in members}) == 1:
                # With one size, nothing shows which numbers follow it.
                fixed = [key for key in fixed if number(members[0].table.get(key)) is None]
            shown = (f"{key}={_short(members[0].value(key))}" for key in fixed)
            yield _curves((decoder, *laws.values(), *shown), list(laws), members, axes)


def _ours(rows: list[_Row], axes: Axes) -> Iterator[Curves]:
    """Our rows name their family. Labels that would be equal also show what differs."""

    def name(row: _Row) -> tuple[str, ...]:
        table = row.table
        parts = [row.result.decoder, str(table.get("code")), f"{table.get('errors')} errors"]
        parts += [str(table.get("noise"))] if table.get("noise") != CODE_CAPACITY else []
        parts += [f"bias {table['bias']}"] if "bias" in table else []
        parts += ["soft readout"] if "readout" in table else []
        parts += [f"discarding below {table[key]}" for key in ["discard_below"] if key in table]
        return *parts, *fixed(row)

    def fixed(row: _Row) -> tuple[str, ...]:
        """With erasure there are two rates, and the one that is not the axis is of the family."""
        other = "p" if axes.rate == ERASURE else ERASURE
        return (f"{other} = {row.value(other)}",) if ERASURE in row.table else ()

    series = _by(rows, lambda row: (row.result.decoder, row.value("series"), *fixed(row)))
    for parts, alike in _by(series.values(), lambda members: name(members[0])).items():
        facts = [_facts(members) for members in alike]
        keys = dict.fromkeys(key for each in facts for key in each)
        differing = [key for key in keys if len({each[key] for each in facts if key in each}) > 1]
        extras = [tuple(f"{k}={_short(each[k])}" for k in differing if k in each) for each in facts]
        for members, extra in zip(alike, extras, strict=True):
            mark = (members[0].value("series")[:7],) if extras.count(extra) > 1 else ()
            grouping = "grouped by code, decoder and noise, as the file records them"
            label = _label((*parts, *extra, *mark))
            yield Curves(label, grouping, tuple(row.result for row in members), axes)


def _facts(members: list[_Row]) -> dict[str, str]:
    """What our rows say of their family. Rows from release 0.1 lack the code and the parameters."""
    table = max((row.table for row in members), key=len)
    facts = {
        key.rpartition(".")[2]: text(value)
        for key, value in table.items()
        if key in ("generators", "family") or key.startswith("parameters.")
    }
    for key, usual in ("rounds", "L"), ("p_measure", "p"):
        if key in table:
            is_usual = all(row.value(key) == row.value(usual) for row in members)
            is_fixed = len({row.value(key) for row in members}) == 1
            facts[f"noise {key}"] = text(table[key]) if is_fixed and not is_usual else usual
    return facts


def _split(rows: list[_Row], axes: Axes) -> Iterator[tuple[dict[str, str], list[_Row]]]:
    """The families among these rows, each with the laws that its keys obey."""
    options = [
        (key, parts)
        for key in _keys(rows, axes)
        if not _follows(rows, key, axes)
        and len(parts := _by_law(rows, key, axes)) > 1
        and not _is_tag(rows, key, parts)
    ]
    if not options:
        yield {}, rows
        return
    key, parts = min(options, key=lambda o: (len(o[1]), any(" ranks " in law for law in o[1])))
    for law, part in parts.items():
        for laws, members in _split(part, axes):
            yield {key: law} | laws, members


def _is_tag(rows: list[_Row], key: str, parts: dict[str, list[_Row]]) -> bool:
    """Whether it labels rows, as a job's number does: all differ, and no law leaves a curve."""
    is_unique = len({row.value(key) for row in rows}) == len(rows)
    has_curve = any(len(part) > len({row.point.length for row in part}) for part in parts.values())
    return is_unique and not has_curve and len(rows) > len({row.point.p for row in rows}) > 1


def _follows(rows: list[_Row], key: str, axes: Axes) -> bool:
    """Whether the size or the rate fixes its value, and it names no set of several of them."""

    def pairs(of: Callable[[Point], Hashable]) -> tuple[bool, bool]:
        both = {(of(row.point), row.value(key)) for row in rows}
        return len(both) == len({x for x, _ in both}), len(both) == len({v for _, v in both})

    by_size, is_one_to_one = pairs(lambda point: point.length)
    is_numeric = all(number(row.table.get(key)) is not None for row in rows)
    if by_size and is_numeric:
        return not _names_sets_of_sizes(rows, key, axes)
    return (by_size and is_one_to_one) or all(pairs(lambda point: point.p))


def _names_sets_of_sizes(rows: list[_Row], key: str, axes: Axes) -> bool:
    """Whether each of its laws holds at several sizes, or one holds at three and then breaks."""
    parts = _by_law(rows, key, axes, by_rank=False)
    sizes = {law: len({row.point.length for row in part}) for law, part in parts.items()}
    are_values = all(len({row.value(key) for row in part}) == 1 for part in parts.values())
    return len(parts) > 1 and (max(sizes.values()) > 2 or (are_values and min(sizes.values()) > 1))


def _by_law(
    rows: list[_Row], key: str, axes: Axes, *, by_rank: bool = True
) -> dict[str, list[_Row]]:
    """The rows in few parts, each of which obeys one law. The law that covers most goes first.

    Where two laws meet, as r = 2d and r = 10 do at d = 5, the rows belong to both.
    """
    laws = {row: list(dict.fromkeys(_laws(row, key, axes))) for row in rows}
    for alike in _by(rows, lambda row: row.point.length).values() if by_rank else ():
        values = sorted({v for row in alike if (v := number(row.table.get(key))) is not None})
        for row in (row for row in alike if number(row.table.get(key)) is not None):
            rank = values.index(number(row.table[key]) or 0) + 1
            laws[row].append(f"{key} ranks {rank} of {len(values)} at its size")
    parts, left = {}, list(rows)
    while left:
        obeying = defaultdict(list)
        for row in left:
            for law in laws[row]:
                obeying[law].append(row)
        law = max(obeying, key=lambda law: _reach(law, obeying[law]))
        parts[law] = obeying[law]
        left = [row for row in left if law not in laws[row]]
    for law, part in parts.items():
        if len({row.point.length for row in part}) > 1 and " ranks " not in law:
            part[:] = [row for row in rows if law in laws[row]]
    return parts


def _reach(law: str, rows: list[_Row]) -> float:
    """A rank is a last resort, for numbers that obey no simple law across the sizes."""
    sizes = len({row.point.length for row in rows})
    return min(sizes - 0.5, 1.5) if " ranks " in law else sizes + len(rows) / (len(rows) + 1) / 4


def _laws(row: _Row, key: str, axes: Axes) -> Iterator[str]:
    value, length, p = number(row.table.get(key)), row.point.length, row.point.p
    if value is None:
        # A name such as "d=5,p=0.001.stim" holds the row's own numbers, which are blanked out.
        own = {text(each) for each in row.table.values()}
        yield f"{key}={row.value(key)}"
        yield f"{key}={_NUMBER.sub(lambda m: '#' if text(m[0]) in own else m[0], row.value(key))}"
        return
    yield f"{key}={text(value)}"
    if value >= 1:
        yield f"{key}={value / length:.6g}*{axes.size}".replace("=1*", "=")
        yield f"{key}={axes.size}{value - length:+.6g}"
    elif p:
        yield f"{key}={value / p:.6g}*{axes.rate}".replace("=1*", "=")


def _curves(parts: Iterable[str], keys: Sequence[str], rows: list[_Row], axes: Axes) -> Curves:
    clauses = [f"size {axes.size!r}", f"rate {axes.rate!r}"]
    clauses.append("grouped by " + ", ".join(["decoder", *map(repr, keys)]))
    others = [key for key in _keys(rows, axes) if key not in keys]
    points = _by(rows, lambda row: (row.point.length, row.point.p)).values()
    pooled = [k for k in others if any(len({r.value(k) for r in each}) > 1 for each in points)]
    varying = [k for k in others if k not in pooled and len({r.value(k) for r in rows}) > 1]
    if varying:
        clauses.append(f"{', '.join(map(repr, varying))} taken to vary with them")
    if pooled:
        clauses.append(f"rows that differ in {', '.join(map(repr, pooled))} added up")
    return Curves(
        _label(parts), files.one_line("; ".join(clauses)), tuple(r.result for r in rows), axes
    )


def _keys(rows: Sequence[_Row], axes: Axes) -> list[str]:
    every = dict.fromkeys(key for row in rows for key in row.table)
    return [key for key in every if key not in (axes.size, axes.rate)]


def _label(parts: Iterable[str]) -> str:
    return files.one_line(", ".join(parts))


def _short(value: str) -> str:
    return (
        value
        if len(value) <= 2 * _LONGEST_VALUE
        else f"{value[:_LONGEST_VALUE]}…{value[-_LONGEST_VALUE:]}"
    )


def _by(items: Iterable[_Item], key: Callable[[_Item], Any]) -> dict[Any, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
