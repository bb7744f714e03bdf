"""Plain text for the terminal. Nothing in it is markup, so a user's text is printed as it is."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence

from polycodes import files
from polycodes.codes.distance.request import Distance
from polycodes.faults.model import FaultModel
from polycodes.rules.core.stage import Hypothesis


def print_json(value: object) -> None:
    print(files.to_json(value))


def print_facts(facts: Mapping[str, object], width: int = 0) -> None:
    """`width` is that of the labels, where more facts are to follow."""
    print_columns([label.ljust(width), str(value)] for label, value in facts.items())
    sys.stdout.flush()


def distance_facts(found: Distance) -> dict[str, object]:
    facts = {"upper": found.upper, "lower": found.lower, "exact": found.is_exact}
    more = {
        "errors": found.errors,
        "slots": found.slots,
        "count": found.count,
        "faults": found.faults,
    }
    return {**facts, **{key: value for key, value in more.items() if value}}


def print_columns(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print((indent + "  ".join(map(str.ljust, row, widths))).rstrip())


def print_hypotheses(hypotheses: Iterable[Hypothesis]) -> None:
    print_columns(([h.status, f"{h.statement} ({h.detail})"] for h in hypotheses), "  ")


class Table:
    """A table whose rows are printed as they arrive, so its widths are fixed beforehand."""

    def __init__(self, widths: Mapping[str, int]) -> None:
        self._widths = [max(width, len(heading)) for heading, width in widths.items()]
        self.add(*widths)

    def add(self, *cells: object) -> None:
        print("  ".join(map(str.rjust, map(str, cells), self._widths)), flush=True)


def finite(number: float) -> float | None:
    """JSON has no NaN."""
    return number if math.isfinite(number) else None


def detectors_used(faults: FaultModel) -> str:
    total, unused = faults.detectors or 0, len(faults.unused_detectors)
    hint = " (the others are not coupled; --sectors chooses)" * (unused > 0)
    return f"with {total - unused} of its {total} detectors{hint}"


def with_note(value: object, note: str) -> str:
    return f"{value} ({note})" if note else str(value)
