"""Stim's analysis of a circuit's faults, within limits on memory and time.

Its cost cannot be told from the circuit. A loop whose state never recurs is unrolled, and a fault
that is never reset lights every later detector. Nor can it be interrupted. So a long circuit is
first tried in another process, which the system holds to the limits.
"""

import json
import subprocess
import sys
from typing import Any

from polycodes import limits
from polycodes.caches import cached_bytes
from polycodes.errors import LimitError, whole_number
from polycodes.faults.screening import Extent

_OPTIONS = {"approximate_disjoint_errors": True, "allow_gauge_detectors": True}
_FEW_CHARACTERS, _FEW_QUBITS = 2**17, 2**12
_PATIENCE = 10
_TRIAL = """
import contextlib, json, sys

sys.path[:], options, memory, seconds = json.loads(sys.stdin.readline())
import stim

with contextlib.suppress(ImportError):
    import resource

    for name, most in ("CORE", 0), ("CPU", seconds), ("AS", memory):
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(getattr(resource, "RLIMIT_" + name), (most, most))
print("started", flush=True)
with contextlib.suppress(ValueError, IndexError):
    stim.Circuit(sys.stdin.read()).detector_error_model(**options)
print("finished")
"""


def error_model(circuit: Any, extent: Extent) -> Any:
    """The circuit's detector error model, with its loops folded where Stim can fold them."""
    qubits = whole_number("the number of qubits", circuit.num_qubits, 0, limits.CIRCUIT_QUBITS)
    # In search of a period, Stim goes through each block up to three times.
    if extent.characters * 3**extent.depth > _FEW_CHARACTERS or qubits > _FEW_QUBITS:
        text, version = str(circuit.without_tags()), sys.modules["stim"].__version__
        # That it has passed once is remembered on disk.
        cached_bytes(lambda: f"tractable {version} {text}", lambda: _require_tractable(text))
    return circuit.without_tags().detector_error_model(**_OPTIONS)


def _require_tractable(text: str) -> bytes:
    memory = limits.ANALYSIS_BYTES + 128 * len(text)
    seconds = limits.ANALYSIS_SECONDS + len(text) // 2**17
    settings = json.dumps([list(map(str, sys.path)), _OPTIONS, memory, seconds])
    try:
        report = subprocess.run(
            [sys.executable or "", "-I", "-S", "-c", _TRIAL],
            input=f"{settings}\n{text}\n".encode(),
            capture_output=True,
            timeout=_PATIENCE * seconds,
            check=False,
        ).stdout.split()
    except subprocess.TimeoutExpired:
        report = [b"started"]
    except OSError:
        report = []  # Where no process can be started, the analysis runs without these limits.
    if report == [b"started"]:
        raise LimitError(
            f"Stim needs more than the limit of {memory >> 20:,} MiB or {seconds} s to list its "
            "faults. That happens if the state of a long REPEAT block never recurs, if blocks nest "
            "deeply, or if a fault lights every later detector"
        )
    return b"tractable"
