"""Which shots a row of results holds, written as custom counts that can be added up.

sinter adds the counts of rows key by key, so a key for each batch would grow without bound. Instead
a batch from shot a to shot b adds b − a to one key of its run and b² − a² to another. Over batches
that follow each other both sums telescope, and give back the first a and the last b. A run is the
batches drawn with one seed until another is used, and runs are numbered so that the last is known.
"""

import bisect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from polycodes.errors import ParseError

Batch = tuple[int, int, int]
"""A seed, its first shot, and the shot after its last."""

_RUN = re.compile(r"run (\d+) seed (\d+)")
# Release 0.1 wrote a key for each batch.
_BATCH = re.compile(r"seed (\d+) shots (\d+):(\d+)")


def to_counts(batches: Iterable[Batch], run: int) -> dict[str, int]:
    counts: dict[str, int] = {}
    stops: dict[str, int] = {}
    for seed, start, stop in sorted(batches):
        key, squares = f"run {run} seed {seed}", f"run {run} seed {seed} squares"
        if stops.get(key, start) == start:
            counts[key] = counts.get(key, 0) + stop - start
            counts[squares] = counts.get(squares, 0) + stop**2 - start**2
            stops[key] = stop
        else:
            counts[f"seed {seed} shots {start}:{stop}"] = stop - start
    return counts


def from_counts(counts: Mapping[str, int]) -> list[tuple[int, Batch]]:
    """Each batch with its run, earliest run first."""
    found = [(0, (int(m[1]), int(m[2]), int(m[3]))) for m in map(_BATCH.fullmatch, counts) if m]
    for match in filter(None, map(_RUN.fullmatch, counts)):
        shots, squares = counts[match[0]], counts.get(f"{match[0]} squares", 0)
        start, remainder = divmod(squares - shots**2, 2 * shots or 1)
        if start < 0 or remainder:
            raise ParseError(
                f"its shots of seed {match[2]} do not follow each other, so some are counted twice "
                "or missing; were two copies of a run combined?"
            )
        found.append((int(match[1]), (int(match[2]), start, start + shots)))
    return sorted(found, key=lambda entry: entry[0])


class Ledger:
    """Batches that do not overlap."""

    def __init__(self) -> None:
        self._spans: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def admit(self, batches: Iterable[Batch]) -> bool:
        """Enters them all, unless one holds a shot that has been entered before."""
        batches = list(batches)
        for seed, start, stop in batches:
            spans = self._spans[seed]
            if (place := bisect.bisect_left(spans, (stop,))) and spans[place - 1][1] > start:
                return False
        for seed, start, stop in batches:
            bisect.insort(self._spans[seed], (start, stop))
        return True
