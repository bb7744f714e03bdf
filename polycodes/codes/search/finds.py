"""What a search finds, and the file from which it resumes."""

import dataclasses
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polycodes import files
from polycodes.codes.code import Code, from_document, to_document, with_usual_size
from polycodes.codes.distance.request import Distance
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, brief, listed, positive_number, whole_number

Find = tuple[Code, Distance]
"""The code has its size as its usual one."""


def named(patch: Patch, distance: Distance) -> Find:
    n, k, d = patch.n, patch.k, distance.upper
    name, description = f"{n}-{k}-{d}", f"A [[{n}, {k}, {d}]] code, from a search."
    if not distance.is_exact:
        name = f"{n}-{k}-at-most-{d}"
        description = f"A [[{n}, {k}]] code, from a search. Its distance is {distance}."
    code = Code(patch.code.stabilizers, name, description)
    return with_usual_size(code, patch.lattice), distance


def save_code(code: Code, folder: Path) -> None:
    """Under its name, with a number added if another file has that."""
    for number in itertools.count(1):
        path = folder / f"{code.name}{f'_{number}' * (number > 1)}.toml"
        if not path.exists():
            code.save(path)
        try:
            if (saved := Code.load(path)) == code and saved.usual_size == code.usual_size:
                return
        except PolycodesError:
            continue


@dataclass
class SearchFile:
    """The settings of a search, and its finds at each n that it has finished.

    Attributes:
        seconds: For each n, the time that a proof was allowed.
    """

    settings: dict[str, Any]
    finds: dict[int, list[Find]] = dataclasses.field(default_factory=dict)
    seconds: dict[int, float] = dataclasses.field(default_factory=dict)

    def has_finished(self, n: int, seconds: float) -> bool:
        """Proofs that ran out of time are tried again if there is more of it."""
        are_proven = all(distance.is_exact for _, distance in self.finds.get(n, ()))
        return n in self.finds and (are_proven or seconds <= self.seconds[n])

    @classmethod
    def read(cls, path: Path) -> "SearchFile":
        with files.blaming(path):
            table = files.versioned_fields(
                files.parse_json(files.read_text(path)), ["search", "finished"]
            )
            if not isinstance(table["search"], dict):
                raise PolycodesError(f"search must be a table, got {brief(table['search'])}")
            found = cls(table["search"])
            for each in listed("finished", table["finished"]):
                entry = files.fields(each, ["n", "seconds", "codes"])
                n = whole_number("n", entry["n"], 1)
                found.finds[n] = list(map(_find, listed("codes", entry["codes"])))
                found.seconds[n] = positive_number("seconds", entry["seconds"])
        return found

    def write(self, path: Path) -> None:
        finished = [
            {"n": n, "seconds": self.seconds[n], "codes": [_table(*find) for find in finds]}
            for n, finds in sorted(self.finds.items())
        ]
        document = {"format": files.FORMAT, "search": self.settings, "finished": finished}
        files.write_file(path, files.to_json(document) + "\n")


def _table(code: Code, found: Distance) -> dict[str, Any]:
    return {
        "code": to_document(code),
        "lower": found.lower,
        "errors": found.errors,
        "slots": found.slots,
    }


def _find(document: object) -> Find:
    """The witness is checked again. The lower bound is taken on trust."""
    table = files.fields(document, ["code", "lower", "errors", "slots"])
    patch = from_document(table["code"]).on()
    errors = patch.sector(table["errors"]).errors
    slots = sorted(
        {whole_number("a slot", j, 0, patch.n - 1) for j in listed("slots", table["slots"])}
    )
    checks, observables = (
        m[:, slots].getnnz(axis=1) % 2
        for m in (patch.check_matrix(errors), patch.observables(errors))
    )
    if checks.any() or not observables.any():
        raise PolycodesError(f"the slots of {patch.code.name!r} are no logical error")
    lower = whole_number("lower", table["lower"], 1, len(slots))
    return patch.code, Distance(len(slots), lower, errors, tuple(slots))
