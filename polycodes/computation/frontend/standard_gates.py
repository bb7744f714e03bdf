"""OpenQASM's standard gates in Clifford+T, up to a global phase.

A gate is spelled as words such as "cnot01": an operation of a program, and the numbers of its
qubits. Angles are counted in eighths of a turn, that is in multiples of π/4.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from polycodes.errors import PolycodesError

_CZ = "h1 cnot01 h1"
_TOFFOLI = "h2 cnot12 tdg2 cnot02 t2 cnot12 tdg2 cnot02 t1 t2 h2 cnot01 t0 tdg1 cnot01"


@dataclass(frozen=True)
class StandardGate:
    """`normalized` turns its angles into equivalent ones, which `spelling` takes as eighths."""

    angles: int
    qubits: int
    spelling: Callable[..., str]
    normalized: Callable[..., Sequence[float]] = lambda *angles: angles

    def operations(
        self, angles: Sequence[float], qubits: Sequence[str]
    ) -> Iterator[tuple[str, list[str]]]:
        words = self.spelling(*map(_eighths, self.normalized(*angles)))
        for name, numbers in re.findall(r"([a-z]+)(\d+)", words):
            yield name, [qubits[int(number)] for number in numbers]


def _is_whole(angle: float) -> bool:
    eighths = angle * 4 / math.pi
    return abs(eighths) < 1e6 and abs(eighths - round(eighths)) <= 1e-6


def _eighths(angle: float) -> int:
    if not _is_whole(angle):
        raise PolycodesError(f"an angle must be a multiple of π/4, got {angle:.8g}")
    return round(angle * 4 / math.pi)


def _euler_angles(theta: float, phi: float, lam: float) -> tuple[float, float, float]:
    """Only φ + λ matters if θ is an even multiple of π, and only φ − λ if it is an odd one."""
    if _eighths(theta) % 4 or (_is_whole(phi) and _is_whole(lam)):
        return theta, phi, lam
    return theta, phi - lam if _eighths(theta) % 8 else phi + lam, 0


def _rz(eighths: int, qubit: int = 0) -> str:
    names = ["", "t", "s", "s t", "z", "z t", "sdg", "tdg"][eighths % 8]
    return " ".join(f"{name}{qubit}" for name in names.split())


def _rx(eighths: int) -> str:
    return {0: "", 4: "x0"}.get(eighths % 8, f"h0 {_rz(eighths)} h0")


def _ry(eighths: int) -> str:
    """Each S costs an injection, so quarter turns do without."""
    quarters = {0: "", 2: "z0 h0", 4: "y0", 6: "h0 z0"}
    return quarters.get(eighths % 8, f"sdg0 {_rx(eighths)} s0")


def _u(theta: int, phi: int, lam: int) -> str:
    return f"{_rz(lam)} {_ry(theta)} {_rz(phi)}" if theta % 8 else _rz(phi + lam)


def _rzz(eighths: int) -> str:
    return f"cnot01 {_rz(eighths, 1)} cnot01"


def _crz(eighths: int) -> str:
    if eighths % 2:
        raise PolycodesError("the angle of a controlled rotation must be a multiple of π/2")
    return f"{_rz(eighths // 2, 1)} {_rzz(-eighths // 2)}"


def _crx(eighths: int) -> str:
    return f"h1 {_crz(eighths)} h1"


def _cry(eighths: int) -> str:
    return f"sdg1 {_crx(eighths)} s1"


def _cu3(theta: int, phi: int, lam: int) -> str:
    """As qelib1.inc has it."""
    if theta % 2 or (phi + lam) % 2:
        raise PolycodesError("θ and φ + λ of a controlled U must be multiples of π/2")
    half, mean = theta // 2, (phi + lam) // 2
    before, after = (_u(*each).replace("0", "1") for each in ((-half, 0, -mean), (half, phi, 0)))
    return f"{_rz(mean)} {_rz(mean - phi, 1)} cnot01 {before} cnot01 {after}"


def _cp(eighths: int) -> str:
    return _CZ if eighths % 8 == 4 else f"{_rz(eighths // 2)} {_crz(eighths)}"


def _fixed(qubits: int, words: str) -> StandardGate:
    return StandardGate(0, qubits, lambda: words)


STANDARD_GATES = {
    **{name: _fixed(1, f"{name}0") for name in ("h", "x", "y", "z", "s", "sdg", "t", "tdg")},
    **dict.fromkeys(["cx", "CX", "cnot"], _fixed(2, "cnot01")),
    "id": _fixed(1, ""),
    "sx": _fixed(1, "h0 s0 h0"),
    "sxdg": _fixed(1, "h0 sdg0 h0"),
    "cy": _fixed(2, "sdg1 cnot01 s1"),
    "cz": _fixed(2, _CZ),
    "ch": _fixed(2, "s1 h1 t1 cnot01 tdg1 h1 sdg1"),
    "cs": _fixed(2, _cp(2)),
    "csdg": _fixed(2, _cp(-2)),
    "csx": _fixed(2, f"h1 {_cp(2)} h1"),
    "iswap": _fixed(2, "s0 s1 h0 cnot01 cnot10 h1"),
    "swap": _fixed(2, "cnot01 cnot10 cnot01"),
    "ccx": _fixed(3, _TOFFOLI),
    "ccz": _fixed(3, _TOFFOLI.replace("h2", "")),
    "rccx": _fixed(3, "h2 t2 cnot12 tdg2 cnot02 t2 cnot12 tdg2 h2"),
    "cswap": _fixed(3, f"cnot21 {_TOFFOLI} cnot21"),
    "rx": StandardGate(1, 1, _rx),
    "ry": StandardGate(1, 1, _ry),
    **dict.fromkeys(["rz", "p", "phase", "u1"], StandardGate(1, 1, _rz)),
    "rzz": StandardGate(1, 2, _rzz),
    "rxx": StandardGate(1, 2, lambda eighths: f"h0 h1 {_rzz(eighths)} h0 h1"),
    "crx": StandardGate(1, 2, _crx),
    "cry": StandardGate(1, 2, _cry),
    "crz": StandardGate(1, 2, _crz),
    "cu3": StandardGate(3, 2, _cu3),
    "cu": StandardGate(4, 2, lambda *eighths: f"{_rz(eighths[3])} {_cu3(*eighths[:3])}"),
    **dict.fromkeys(["cp", "cphase", "cu1"], StandardGate(1, 2, _cp)),
    "u2": StandardGate(2, 1, lambda phi, lam: _u(2, phi, lam)),
    **dict.fromkeys(["U", "u", "u3"], StandardGate(3, 1, _u, _euler_angles)),
}
