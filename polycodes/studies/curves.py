"""Curves of failure rate against p, from sampled results, estimates and anyone's sinter file."""

import dataclasses
import math
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polycodes import files, limits
from polycodes.decoding.stats import Stats
from polycodes.errors import PolycodesError, PolycodesWarning, brief, unknown
from polycodes.studies.axes import flat, number, selected
from polycodes.studies.grouping import families
from polycodes.studies.rare.estimates import Estimate, read_estimates
from polycodes.studies.results import Result, read_results

_OWN_ROUNDS = "rounds of the model"
_ROUND_KEYS = "rounds", "r", "num_rounds", "n_rounds", "cycles", _OWN_ROUNDS
_QUBIT_KEYS = "k", "logical_qubits", "num_observables"
_DISTANCE_KEYS = "d", "distance", "code_distance"
_BASIS_KEYS = "basis", "b", "memory", "errors"
_Z95 = 1.96


@dataclass(frozen=True)
class Mark:
    """One point of a curve. If its rate is 0, `high` is an upper limit.

    Attributes:
        table: Its metadata.
    """

    p: float
    rate: float
    low: float
    high: float
    method: str
    table: Mapping[str, Any]

    def converted(self, per_round: bool, per_qubit: bool, rounds_key: str | None) -> "Mark":
        qubits = self.qubits("logical qubits" * per_qubit) or 1
        rounds = self.rounds(rounds_key, "rounds") if per_round else 1
        rate, low, high = (
            per_piece(each, rounds or 1, qubits, per_qubit)
            for each in (self.rate, self.low, self.high)
        )
        return dataclasses.replace(self, rate=rate, low=low, high=high)

    def qubits(self, needed: str = "") -> float | None:
        return self.count(_QUBIT_KEYS, needed)

    def rounds(self, key: str | None, needed: str = "") -> float | None:
        return self.count([key] if key else _ROUND_KEYS, needed)

    def count(self, keys: Sequence[str], needed: str = "") -> float | None:
        """The first of these keys that it has. If it must have one, `needed` says of what."""
        found = next((v for key in keys if (v := number(self.table.get(key))) and v >= 1), None)
        if found is None and needed:
            raise PolycodesError(
                f"the number of {needed} must be in the metadata, under one of {list(keys)}; a "
                f"point at p = {self.p:g} has the keys {brief(list(self.table))}"
            )
        return found


@dataclass(frozen=True)
class Curve:
    """One size of one family.

    Attributes:
        family: The parts of the family's label.
        size: The size as a label.
        length: The size as a number.
        axis: The key of the rate that it runs along.
    """

    family: tuple[str, ...]
    size: str
    length: float
    marks: tuple[Mark, ...]
    axis: str = "p"


def per_piece(rate: float, rounds: float, qubits: float, is_for_one: bool = False) -> float:
    """sinter's `shot_error_rate_to_piece_error_rate`, with `pieces` and `values`.

    Each logical qubit is flipped independently in each round, and two flips cancel.
    """
    if rate >= 1:
        return 1.0
    one = -math.expm1(math.log1p(-rate) / qubits)
    least = min(one, 1 - one)
    piece = -math.expm1(math.log1p(-2 * least) / rounds) / 2 if least < 0.5 else 0.5
    piece = piece if one <= 0.5 else 1 - piece
    return piece if is_for_one else -math.expm1(math.log1p(-piece) * qubits)


def gathered(sources: object) -> list[Result | Estimate]:
    """The contents of a file or of a list, whose items may be files and lists too."""
    if isinstance(sources, Result | Estimate):
        return [sources]
    if isinstance(sources, str | os.PathLike):
        with files.blaming(sources):
            is_json = files.read_text(Path(sources), limits.RESULTS_BYTES).lstrip()[:1] == "{"
        return list(read_estimates(sources) if is_json else read_results(sources))
    if isinstance(sources, list | tuple):
        return [each for source in sources for each in gathered(source)]
    if hasattr(sources, "json_metadata"):
        return [_of_sinter(sources)]
    raise PolycodesError(
        f"expected results of `sweep` or `estimate`, or a file of them, got {brief(sources)}"
    )


def curves_of(
    items: Sequence[Result | Estimate],
    size_key: str | None,
    rate_key: str | None,
    group: Sequence[str] | None,
    where: Mapping[str, object],
) -> list[Curve]:
    """Counts at one point are added up. Of several results there, the narrowest is taken."""
    rows = [_as_row(each) for each in items]
    estimates = {id(r): e for r, e in zip(rows, items, strict=True) if isinstance(e, Estimate)}
    if not (rows := [row for row in rows if row.stats.shots or id(row) in estimates]):
        raise PolycodesError("there are no results to plot")
    found = []
    for family in families(selected(rows, where), size_key, rate_key, group):
        points: dict[float, dict[float, list[Result]]] = defaultdict(lambda: defaultdict(list))
        for row in family.results:
            point = family.axes.point(row)
            points[point.length][point.p].append(row)
        for length, by_rate in sorted(points.items()):
            marks = tuple(_mark(p, own, estimates) for p, own in sorted(by_rate.items()))
            size = f"{family.axes.size} = {length:g}"
            if "series" in (table := marks[0].table):
                size = _size_text(table)
            found.append(
                Curve(tuple(family.label.split(", ")), size, length, marks, family.axes.rate)
            )
    return found


def with_bases_added(curves: Sequence[Curve]) -> list[Curve]:
    """A shot fails if either basis does. The intervals' ends are combined in the same way."""
    pairs: dict[tuple[tuple[str, ...], str], dict[str, Curve]] = defaultdict(dict)
    for curve in curves:
        table = curve.marks[0].table
        key = next((k for k in _BASIS_KEYS if str(table.get(k)).upper() in ("X", "Z")), None)
        basis = str(table.get(key or "")).upper()
        own = f"{key}={table.get(key or '')}", f"{basis} errors"
        family = tuple(part for part in curve.family if part not in own)
        if key is None or pairs[family, curve.size].setdefault(basis, curve) is not curve:
            raise PolycodesError(
                f"to add the bases, each curve needs X or Z under one of the keys "
                f"{list(_BASIS_KEYS)}, and no twin; see {', '.join(curve.family)!r}"
            )
    found = []
    for (family, size), both in pairs.items():
        rates = [[mark.p for mark in curve.marks] for curve in both.values()]
        if len(rates) < 2 or rates[0] != rates[1]:
            raise PolycodesError(
                f"to add the bases, {', '.join((*family, size))!r} needs both at the same error "
                f"rates; it has {brief(dict(zip(both, rates, strict=True)))}"
            )
        marks = tuple(map(_either, both["X"].marks, both["Z"].marks))
        found.append(Curve((*family, "both bases"), size, both["X"].length, marks, both["X"].axis))
    return found


def distance_of(curve: Curve, size_key: str | None) -> tuple[float, bool]:
    """The distance that its metadata give, or else its size, and whether it is the former."""
    stated = curve.marks[0].count([size_key] if size_key else _DISTANCE_KEYS)
    return stated or curve.length, stated is not None


def suppression(points: Iterable[tuple[float, Mark]]) -> tuple[float, float, float] | None:
    """Λ with its 95% interval, from a fit of rate ∝ Λ^(−d/2) to the points that have failures."""
    rows = [
        (d, math.log(mark.rate), max(math.log(mark.high / mark.low), 1e-6) / (2 * _Z95))
        for d, mark in points
        if mark.rate and mark.low
    ]
    if len({d for d, *_ in rows}) < 2:
        return None
    distances, logs, errors = np.array(rows).T
    design = np.column_stack([np.ones(len(rows)), -distances / 2]) / errors[:, np.newaxis]
    best, misfit, *_ = np.linalg.lstsq(design, logs / errors, rcond=None)
    scatter = max(1.0, float(misfit.sum()) / max(1, len(rows) - 2))
    error = _Z95 * math.sqrt(scatter * np.linalg.inv(design.T @ design)[1, 1])
    return math.exp(best[1]), math.exp(best[1] - error), math.exp(best[1] + error)


def require_key(curves: Sequence[Curve], key: str | None) -> None:
    known = dict.fromkeys(k for curve in curves for mark in curve.marks for k in mark.table)
    if key is not None and key not in known:
        raise unknown("key", key, known)


def _as_row(item: Result | Estimate) -> Result:
    """A circuit is known by its labels. Without them it is alone on its curve."""
    if isinstance(item, Result):
        return item
    table: dict[str, Any] = {"p": item.p, "L": 1} | item.metadata
    if labels := table.get("labels"):
        table = {"p": item.p} | labels
        table |= {} if set(labels) & {"L", *_DISTANCE_KEYS} else {"d": 1}
    return Result(item.decoder, "", table, Stats(item.seed))


def _mark(p: float, rows: list[Result], estimates: Mapping[int, Estimate]) -> Mark:
    table, found = flat(rows[0]), []
    counts = {
        (r.strong_id, r.stats.shots, r.stats.failures): r.stats for r in rows if r.stats.shots
    }
    if len(counts) < sum(bool(row.stats.shots) for row in rows):
        warnings.warn(
            "some results are given twice, and count once", PolycodesWarning, stacklevel=2
        )
    if (stats := sum(counts.values(), Stats(0))).shots:
        found.append(Mark(p, stats.failure_rate, *stats.interval(), "sampled", table))
    for each in (estimates[id(row)] for row in rows if id(row) in estimates):
        # What the model says of a circuit only fills in for what its labels leave out.
        own = {"k": each.metadata.get("k"), _OWN_ROUNDS: each.metadata.get("rounds")} | table
        found.append(Mark(p, each.rate, each.low, each.high, each.method, own))
    return min(found, key=lambda mark: (mark.high / mark.low if mark.low else math.inf, mark.high))


def _either(first: Mark, second: Mark) -> Mark:
    ends = [(mark.rate, mark.low, mark.high) for mark in (first, second)]
    rate, low, high = (a + b - a * b for a, b in zip(*ends, strict=True))
    methods = "sampled", "chained", "extrapolated"
    method = max(first.method, second.method, key=methods.index)
    return Mark(first.p, rate, low, high, method, first.table)


def _size_text(table: Mapping[str, Any]) -> str:
    if "detectors" in table:
        return ""
    size = table.get("size")
    sides = size if isinstance(size, list | tuple) else [size]
    if all(isinstance(side, int) for side in sides):
        return f"L = {sides[0]}" if len(set(sides)) == 1 else " × ".join(map(str, sides))
    return f"n = {table.get('n')}"


def _of_sinter(row: Any) -> Result:
    metadata = row.json_metadata if isinstance(row.json_metadata, dict) else {}
    stats = Stats(0, row.shots - row.discards, row.errors)
    return Result(files.one_line(row.decoder), row.strong_id, metadata, stats)
