"""A fault model as a table of text."""

from collections.abc import Iterable, Sequence

import numpy as np

from polycodes.algebra.module import Matrix
from polycodes.codes.boundaries import boundary
from polycodes.codes.boundaries.boundary import Faces
from polycodes.codes.stabilizers import Sector
from polycodes.faults.fault import Fault
from polycodes.faults.herald_kinds import HeraldSource, ListedHeralds
from polycodes.faults.readout import Readout, SectorWithReadout

_WIDEST = 100


def as_text(
    sector: Sector, faults: Sequence[Fault], matrix: Matrix, heralds: HeraldSource | None
) -> str:
    def absence(omitted: Faces) -> str:
        return ", ".join(boundary.face_names(omitted, sector.excitation_map.variables))

    rows = [["", *(fault.name for fault in faults)]]
    for a, omitted in enumerate(sector.omitted_checks):
        label = f"check {a}" + (f" (not on {absence(omitted)})" if omitted else "")
        rows.append([label, *(str(matrix[a, j]) for j in range(len(faults)))])
    rows.append(
        ["p", *("any" if f.probability is None else f"{f.probability:.4g}" for f in faults)]
    )
    tables = [fault.probabilities for fault in faults]
    rates = [table[table > 0] if (table > 0).any() else np.zeros(1) for table in tables]
    if any(f"{each.min():.4g}" != f"{each.max():.4g}" for each in rates):
        rows.append(["least p", *(f"{each.min():.4g}" for each in rates)])
        rows.append(["most p", *(f"{each.max():.4g}" for each in rates)])
    if any(fault.omitted for fault in faults):
        cells = (table.any(axis=-1) for table in tables)
        places = [
            str(each.sum()) if each.size > 1 else absence(fault.omitted)
            for fault, each in zip(faults, cells, strict=True)
        ]
        rows.append(["cells" if any(map(str.isdigit, places)) else "not on", *places])
    if any(fault.observables for fault in faults):
        rows.append(["also flips", *(" ".join(f"L{i}" for i in f.observables) for f in faults)])
    text = _aligned(zip(*rows, strict=True))
    # A wide matrix is printed with a line for each of its columns.
    text = _aligned(rows) if max(map(len, text.splitlines())) > _WIDEST else text
    count = len(heralds.detectors) if isinstance(heralds, ListedHeralds) else 0
    text += _footnote(sector.readout, count) if isinstance(sector, SectorWithReadout) else ""
    return f"{text}\n{heralds}" if heralds else text


def _footnote(readout: Readout, heralds: int) -> str:
    used = np.count_nonzero(readout.numbers.values >= 0) + heralds
    text = f"\nIt uses {used} of the {readout.detectors} detectors, in {readout.rounds + 1} rounds."
    if used < readout.detectors:
        text += " The others see no fault, or only a sector that guards no observable."
    if readout.period > 1:
        text += f"\nThe faults repeat after {readout.period} rounds, and t counts such periods."
    if any(readout.inverted):
        detectors, observables = map(len, readout.inverted)
        text += f"\nWithout any fault, {detectors} detectors and {observables} observables flip."
    return text


def _aligned(columns: Iterable[Sequence[str]]) -> str:
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))
