"""What `estimate` returns, and the file that holds it and lets it resume."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from polycodes import files, limits
from polycodes.errors import ParseError, PolycodesError, listed


@dataclass(frozen=True)
class Failure:
    """A set of faults on which a decoder fails.

    Attributes:
        faults: Their numbers, which `show` takes. They are columns of the finite model, unless a
            baseline reads more of a circuit than that has.
        names: What each of them is.
        is_stall: Whether defects were left when the filter ended, or at the step limit. If not,
            the decoder finished in good time with a wrong answer.
    """

    faults: tuple[int, ...]
    names: tuple[str, ...]
    is_stall: bool

    @property
    def weight(self) -> int:
        """The number of faults."""
        return len(self.faults)


@dataclass(frozen=True, repr=False)
class Estimate:
    """The failure rate per shot at one point.

    Attributes:
        p: The error rate. For a circuit it is its label p, or else that of the likeliest fault.
        rate: The estimate. It is 0 if no failure was found, and `high` is then an upper limit.
        low: The lower end of the 95% interval.
        high: Its upper end.
        method: "sampled" if it comes from direct sampling or from sampling at fixed weights,
            "chained" if from splitting, and "extrapolated" if from a fit to heavier errors.
        doubts: A sentence for each disagreement between the methods. Unless the result is sampled,
            the interval has been widened to cover both sides.
        is_finished: Whether the interval became as narrow as was asked, before the time ran out.
        parts: The (rate, low, high) that each method gives on its own. Those of "direct sampling"
            and "fixed weights" assume nothing of the decoder, so they bound any error floor.
        lightest: Up to 20 of the lightest failures that were met, the lightest first.
        decoder: The name of the decoder or of its recipe.
        metadata: The description of the point, as in a `Result`.
        seed: The seed, which was drawn at random if none was given.
        decoded: The number of shots that were decoded, by all methods together.
        seconds: The time spent on them, summed over threads. Comparisons ignore it.
    """

    p: float
    rate: float
    low: float
    high: float
    method: str
    doubts: tuple[str, ...]
    is_finished: bool
    parts: dict[str, tuple[float, float, float]]
    lightest: tuple[Failure, ...]
    decoder: str
    metadata: dict[str, Any]
    seed: int
    decoded: int
    seconds: float = field(compare=False)

    @property
    def stalls(self) -> int:
        """How many of the lightest failures are stalls."""
        return sum(failure.is_stall for failure in self.lightest)

    @property
    def wrong_answers(self) -> int:
        """How many of them are wrong answers."""
        return len(self.lightest) - self.stalls

    def __repr__(self) -> str:
        rate = f"{self.rate:.2g} ({self.low:.2g} to {self.high:.2g})"
        notes = [self.method, *["unfinished"] * (not self.is_finished), *self.doubts]
        return f"<Estimate at p = {self.p:g}: {rate}, {'; '.join(notes)}>"


def read_estimates(path: files.PathLike) -> list[Estimate]:
    """Reads the file that `estimate` has written.

    Args:
        path: The file.

    Returns:
        The estimate at each point. Where several seeds or methods were used, there is one for each.

    Raises:
        ParseError: If the file is not one of estimates, or has been edited.
        PolycodesError: If it cannot be opened.

    Examples:
        >>> import polycodes as pc
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "rates.json")
        ...     found = pc.estimate("repetition", size=5, ps=[0.01], seed=1, out=path)
        ...     pc.read_estimates(path) == found
        True
    """
    return [_estimate(entry["estimate"]) for entry in _entries(path).values()]


class EstimateFile:
    """Each point has an entry, with its estimate and the evidence from which it can go on."""

    def __init__(self, path: files.PathLike | None) -> None:
        self._path = path
        if path is not None:
            files.require_writable(path, is_for_estimates=True)
        self.entries = self._read()

    @property
    def last_seed(self) -> int | None:
        return next((e["estimate"]["seed"] for e in reversed(self.entries.values())), None)

    def save(self, entries_of: Callable[[], Mapping[str, tuple[Estimate, dict[str, Any]]]]) -> None:
        """The file is read again first, so that what another run has added since is kept."""
        if self._path is None or not (points := entries_of()):
            return
        entries = {key: entry for key, entry in self._read().items() if key not in points}
        for key, (estimate, progress) in points.items():
            entry = {"id": key, "estimate": dataclasses.asdict(estimate), "progress": progress}
            entries[key] = entry | {"digest": _digest(entry)}
        lines = ",\n".join(map(json.dumps, entries.values()))
        text = f'{{"format": {files.FORMAT}, "estimates": [\n{lines}\n]}}\n'
        files.write_file(self._path, text, is_for_estimates=True)

    def _read(self) -> dict[str, dict[str, Any]]:
        path = None if self._path is None else files.expanded(self._path)
        return _entries(path) if path and os.path.isfile(path) and os.path.getsize(path) else {}


def _entries(path: files.PathLike) -> dict[str, dict[str, Any]]:
    with files.blaming(path):
        text = files.read_text(Path(path), limits.RESULTS_BYTES)
        with files.blaming("this is not a file of estimates"):
            table = files.versioned_fields(files.parse_json(text), ["estimates"])
            keys = "id", "estimate", "progress", "digest"
            entries = [files.fields(each, keys) for each in listed("estimates", table["estimates"])]
        for number, entry in enumerate(entries, 1):
            if entry["digest"] != _digest({key: entry[key] for key in keys[:-1]}):
                raise ParseError(f"its estimate {number} has been edited or damaged")
    return {entry["id"]: entry for entry in entries}


def _digest(entry: dict[str, Any]) -> str:
    """It stays the same if another program sorts the keys, or lays them out otherwise."""
    return hashlib.sha256(json.dumps(entry, sort_keys=True).encode()).hexdigest()[:16]


def _estimate(table: dict[str, Any]) -> Estimate:
    try:
        lightest = (
            Failure(tuple(each["faults"]), tuple(each["names"]), each["is_stall"])
            for each in table["lightest"]
        )
        own: dict[str, Any] = {"lightest": tuple(lightest), "doubts": tuple(table["doubts"])}
        own["parts"] = {name: tuple(ends) for name, ends in table["parts"].items()}
        return Estimate(**(table | own))
    except (KeyError, TypeError) as error:
        raise PolycodesError(f"an estimate has other keys than this release's: {error}") from None
