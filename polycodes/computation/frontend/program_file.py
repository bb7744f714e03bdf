"""The text of program files."""

from pathlib import Path
from typing import Any

from polycodes import files
from polycodes.computation.frontend.circuit import Circuit
from polycodes.computation.frontend.qasm import read_qasm
from polycodes.errors import PolycodesError, brief, listed, unknown

Call = tuple[str, tuple[str, ...]]
"""An operation as a program file names it, and its arguments."""

DISTANCE = 5
ROTATIONS = ("s", "sdg", "t", "tdg")
_ARGUMENTS = {
    "prepare": "PATCH STATE",
    "inject": "PATCH STATE",
    "idle": "ROUNDS",
    **dict.fromkeys("hxyz", "PATCH"),
    **dict.fromkeys(ROTATIONS, "PATCH [LEVELS]"),
    "measure_xx": "PATCH PATCH",
    "measure_zz": "PATCH PATCH",
    "cnot": "CONTROL TARGET",
    "measure": "PATCH BASIS",
}


def read_program(path: Path) -> dict[str, Any] | Circuit:
    """A circuit, or else the file's table, in which each of the "operations" is a `Call`."""
    if is_qasm(path):
        return read_qasm(files.read_text(path))
    document = files.read_document(path)
    if isinstance(places := document.get("patches"), dict) and "operations" in places:
        raise PolycodesError("'operations' must come before the table [patches]")
    layout = "line" if "line" in map(str.lower, document) else "patches"
    table = files.versioned_fields(
        document, [layout, "operations"], ["distance", "parameters", "description"]
    )
    lines = enumerate(listed("operations", table["operations"]), 1)
    return table | {"operations": [_call(number, str(line)) for number, line in lines]}


def is_program_file(path: str) -> bool:
    if is_qasm(Path(path)):
        return True
    try:
        document = files.read_document(Path(path))
    except PolycodesError:
        return False
    return any(key.lower() in ("operations", "patches") for key in document)


def is_qasm(path: Path) -> bool:
    return path.suffix.lower() in (".qasm", ".qasm2", ".qasm3")


def _call(number: int, line: str) -> Call:
    name, *arguments = line.split() or [""]
    name = name.lower().replace("-", "_")
    name = "cnot" if name == "cx" else name
    with files.blaming(f"operation {number}"):
        if name not in _ARGUMENTS:
            raise unknown("operation", name, _ARGUMENTS)
        most = len(_ARGUMENTS[name].split())
        if not most - (name in ROTATIONS) <= len(arguments) <= most:
            raise PolycodesError(f"write '{name} {_ARGUMENTS[name]}', got {brief(line)}")
    return name, tuple(arguments)
