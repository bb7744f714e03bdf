"""Results in sinter's CSV: reading them, however they were last saved."""

import csv
import dataclasses
import io
import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polycodes import files, limits, nesting
from polycodes.decoding.stats import Stats, added_up
from polycodes.errors import ParseError, PolycodesError, PolycodesWarning, brief
from polycodes.rules.core.parameters import Aliased
from polycodes.rules.families import renamed_parameters
from polycodes.studies import ledger

COLUMNS = (
    "shots",
    "errors",
    "discards",
    "seconds",
    "decoder",
    "strong_id",
    "json_metadata",
    "custom_counts",
)
HEADER = ",".join(COLUMNS) + "\n"
_CONFIDENCE = re.compile(r"confidence (-inf|-?[0-9]{1,9}\.[0-9]) shots")


@dataclass(frozen=True)
class Result:
    """The counts at one point of a study: one code, decoder, size and noise.

    Results for the same point add up with `+`.

    Attributes:
        decoder: The name of the decoder or of its recipe.
        strong_id: A hash that identifies the point. It changes with the code, the decoder's
            parameters, the size and the noise.
        metadata: The description of the point, as JSON values. A sweep writes `code`, `errors`,
            `noise`, `size`, `L` (the D-th root of the number of cells), `n`, `k`, `p` and more.
            `generators`, `family` and `parameters` say what code and decoder it is of.
        stats: The counts of shots and failures.
        drawn: The (seed, start, stop) of each batch that was counted, which holds the shots
            `range(start, stop)` of that seed. It keeps any shot from being counted twice.
    """

    decoder: str
    strong_id: str
    metadata: dict[str, Any]
    stats: Stats
    drawn: tuple[tuple[int, int, int], ...] = ()
    _run: int = dataclasses.field(default=0, compare=False, repr=False)

    def __add__(self, other: "Result") -> "Result":
        return dataclasses.replace(
            self, stats=self.stats + other.stats, drawn=self.drawn + other.drawn
        )

    def to_row(self) -> str:
        """Writes the result in sinter's CSV format.

        Returns:
            One line that ends in a newline, without the header.
        """
        stats, text = self.stats, io.StringIO()
        counts = {"unconverged": stats.unconverged, "steps": stats.total_steps}
        for level, shots, failures in stats.by_confidence:
            counts[f"confidence {level:.1f} shots"] = shots
            counts |= {f"confidence {level:.1f} errors": failures} if failures else {}
        counts |= ledger.to_counts(self.drawn, self._run)
        tables = (
            json.dumps(t, sort_keys=True, separators=(",", ":")) for t in (self.metadata, counts)
        )
        # A spreadsheet would run a cell that starts like a formula.
        name = "'" + self.decoder if self.decoder.startswith(("=", "+", "-", "@")) else self.decoder
        cells = (
            stats.attempts,
            stats.failures,
            stats.discards,
            f"{stats.seconds:.3f}",
            name,
            self.strong_id,
            *tables,
        )
        csv.writer(text, lineterminator="\n").writerow(cells)
        return text.getvalue()


@dataclass(frozen=True)
class Contents:
    """A file as it was found.

    Attributes:
        is_cut: Whether its last line is unfinished, and was passed over.
        is_standard: Whether its columns and delimiter are those that rows are written with.
    """

    results: dict[str, Result]
    is_cut: bool = False
    is_standard: bool = True


def read_results(path: files.PathLike) -> list[Result]:
    """Reads a CSV file of results that `sweep`, `threshold` or sinter wrote.

    Rows with the same `strong_id` are added up, and discarded shots are counted apart.

    Args:
        path: The file. It may have been saved again by a spreadsheet, if its numbers are intact.

    Returns:
        One result for each point, in the order in which the points first appear.

    Raises:
        ParseError: If a column is missing, a row is malformed, or a shot is counted twice.
        PolycodesError: If the file cannot be opened or is too large.

    Warns:
        PolycodesWarning: If the last line is cut off. Its shots are not counted.

    Examples:
        >>> import polycodes as pc
        >>> import pathlib, tempfile
        >>> header = "shots,errors,discards,seconds,decoder,strong_id,json_metadata"
        >>> rows = ["1000,12,0,0.5,division,a1,{}", "500,3,0,0.2,division,a1,{}"]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "results.csv")
        ...     with path.open("w") as file:
        ...         for line in header, *rows:
        ...             print(line, file=file)
        ...     (result,) = pc.read_results(path)
        >>> result.stats.shots, result.stats.failures
        (1500, 15)
    """
    with files.blaming(path):
        return list(parse(files.read_text(Path(path), limits.RESULTS_BYTES)).results.values())


def parse(text: str) -> Contents:
    if HEADER.startswith(text.strip()) and "\n" not in text.lstrip():
        return Contents({}, is_cut=bool(text))
    lines = text.split("\n")
    filled = (i for i, line in enumerate(lines) if line.strip(' ,;\t"') and line[:4] != "sep=")
    first = next(filled, 0)
    delimiter = max(",;\t", key=lines[first].count)
    with files.blaming("this is not a file of results"):
        names = [name.lower() for name in _cells(lines[first], delimiter)]
    if missing := [name for name in COLUMNS[:-1] if name not in names]:
        raise ParseError(
            f"this is not a file of results: line {first + 1} has no column {missing[0]!r}"
        )

    rows: dict[str, list[Result]] = {}
    is_cut = False
    for number, line in enumerate(lines[first + 1 :], first + 2):
        try:
            cells = _cells(line, delimiter)
            if any(cells) and [cell.lower() for cell in cells] != names:
                row = _result(dict(zip(names, cells, strict=False)))
                if number == len(lines) and "series" in row.metadata and not row.drawn:
                    raise ParseError("it ends before its custom counts")
                rows.setdefault(row.strong_id, []).append(row)
        except PolycodesError as error:
            if number < len(lines):
                raise ParseError(f"line {number}: {error}") from None
            is_cut = True
            message = f"line {number} is cut off, so its shots are not counted"
            warnings.warn(message, PolycodesWarning, stacklevel=3)
    named, leading = tuple(filter(None, names)), tuple(names[: len(COLUMNS)])
    is_standard = delimiter == "," and named == COLUMNS == leading
    return Contents({key: _total(each) for key, each in rows.items()}, is_cut, is_standard)


def _cells(line: str, delimiter: str) -> list[str]:
    csv.field_size_limit(limits.RESULTS_BYTES)
    try:
        cells = next(
            csv.reader([line.rstrip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True),
            [],
        )
    except csv.Error as error:
        raise ParseError(f"its quotation marks do not pair up ({error})") from None
    return [cell.strip() for cell in cells]


def _result(row: dict[str, str]) -> Result:
    if missing := [name for name in COLUMNS[:-1] if not row.get(name)]:
        raise ParseError(f"the cell {missing[0]!r} is empty")
    shots, failures, discards = (_count(name, row[name]) for name in COLUMNS[:3])
    metadata, counts = (_table(name, row.get(name) or "{}") for name in COLUMNS[-2:])
    counts = {key: _count(key, str(value)) for key, value in counts.items()}
    batches = ledger.from_counts(counts)
    drawn = tuple(batch for _, batch in batches)
    if shots < sum(stop - start for _, start, stop in drawn):
        raise ParseError(f"it claims {shots} shots, which are not those that custom_counts lists")
    if failures + discards > shots:
        raise ParseError(f"it has more errors and discards than its {shots} shots")
    try:
        seconds = float(row["seconds"].replace(",", "."))
    except ValueError:
        raise ParseError(f"seconds must be a number, got {brief(row['seconds'])}") from None
    if isinstance(parameters := metadata.get("parameters"), dict):
        metadata["parameters"] = Aliased(parameters, renamed_parameters(metadata.get("family")))
    rounds = metadata.get("rounds")
    stats = Stats(
        drawn[-1][0] if drawn else 0,
        shots - discards,
        failures,
        counts.get("unconverged", 0),
        counts.get("steps", 0),
        seconds,
        rounds=rounds if isinstance(rounds, int) else 0,
        discards=discards,
        by_confidence=_by_confidence(counts),
    )
    name = files.text_field(row, "decoder")
    return Result(
        re.sub("^'(?=[=+@-])", "", name),
        row["strong_id"],
        metadata,
        stats,
        drawn,
        batches[-1][0] if batches else 0,
    )


def _by_confidence(counts: dict[str, int]) -> tuple[tuple[float, int, int], ...]:
    found = []
    for match in filter(None, map(_CONFIDENCE.fullmatch, counts)):
        shots, failures = counts[match[0]], counts.get(f"confidence {match[1]} errors", 0)
        if failures > shots:
            raise ParseError(f"it has more errors than shots of the confidence {match[1]}")
        found += [(float(match[1]), shots, failures)] if shots else []
    return added_up(found)


def _total(rows: list[Result]) -> Result:
    """Where two rows hold the same shot, the one with more shots is counted."""
    first = rows[0]
    # Rows from release 0.1 lack some keys of later ones.
    older = (key for key in first.metadata if all(key in row.metadata for row in rows))
    shared = list(older) if "series" in first.metadata else None

    def identity(row: Result) -> object:
        metadata = in_present_names(row.metadata)
        return row.decoder, metadata if shared is None else [metadata[key] for key in shared]

    if any(identity(row) != identity(first) for row in rows):
        raise ParseError(
            f"the rows with strong_id {brief(first.strong_id)} describe different points"
        )
    entered = ledger.Ledger()
    by_size = sorted(range(len(rows)), key=lambda i: -rows[i].stats.attempts)
    counted = [rows[i] for i in sorted(i for i in by_size if entered.admit(rows[i].drawn))]
    if len(counted) < len(rows):
        warnings.warn("some shots are stored twice, and count once", PolycodesWarning, stacklevel=4)
    latest = max(reversed(counted), key=lambda row: (bool(row.drawn), row._run))
    stats = sum((row.stats for row in counted), Stats(latest.stats.seed))
    drawn = tuple(batch for row in counted for batch in row.drawn)
    return dataclasses.replace(first, stats=stats, drawn=drawn, _run=latest._run)


def in_present_names(metadata: dict[str, Any]) -> dict[str, Any]:
    """Older rows list some of the decoder's parameters under former names."""
    if not isinstance(parameters := metadata.get("parameters"), dict):
        return metadata
    former = renamed_parameters(metadata.get("family"))
    return metadata | {"parameters": {former.get(k, k): value for k, value in parameters.items()}}


def unlisted_shots(result: Result) -> int:
    """The shots of which it is not known how they were drawn, as their counts were stripped."""
    return result.stats.attempts - sum(stop - start for _, start, stop in result.drawn)


def has_all_its_steps(result: Result) -> bool:
    return not unlisted_shots(result)


def _count(name: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,40}(?:[.,]0{1,2})?", text):
        raise ParseError(
            f"{name} must be a whole number with all its digits, got {brief(text)}; a spreadsheet "
            "may have rounded or grouped it"
        )
    return int(re.split("[.,]", text)[0])


def _table(name: str, text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        raise ParseError(f"{name} is not valid JSON: {brief(text)}") from None
    nesting.require_modest(value)
    return value if isinstance(value, dict) else {}
