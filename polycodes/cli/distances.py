"""The lines of `polycodes info` on distances."""

import sys
import time
from dataclasses import dataclass
from typing import Any

from polycodes.cli import output
from polycodes.codes.distance.request import Distance
from polycodes.codes.patch import Patch
from polycodes.faults.circuit_distance import circuit_distance
from polycodes.studies.cycles import ROUNDS, syndrome_cycle

_QUIET_SECONDS = 1.0

Facts = tuple[dict[str, Any], dict[str, object]]
"""For JSON, and as lines of text."""


@dataclass(frozen=True)
class Distances:
    """The options that say how far to go."""

    exact: bool
    count: bool
    seconds: float | None
    workers: int | None

    def of_patch(self, patch: Patch) -> Facts:
        if (found := patch.distance(**self._options())) is None:
            return {}, {}
        qubits = sorted({slot % patch.n for slot in found.slots})
        paulis = [
            {(1, 0): "X", (0, 1): "Z", (1, 1): "Y"}[j in found.slots, j + patch.n in found.slots]
            if found.errors == "XZ"
            else found.errors
            for j in qubits
        ]
        lines = self._lines("distance", found)
        lines["witness"] = " ".join(map("{}{}".format, paulis, qubits))
        return {"distance": output.distance_facts(found)}, lines

    def of_circuit(self, path: str) -> Facts:
        if (found := circuit_distance(path, **self._options())) is None:
            return {"distance": None}, {
                "circuit distance": "none: no faults flip an observable unseen"
            }
        lines = self._lines("circuit distance", found)
        lines |= {f"fault {number}": text for number, text in enumerate(found.faults)}
        return {"distance": output.distance_facts(found)}, lines

    def of_cycle(self, patch: Patch) -> Facts:
        cycle = syndrome_cycle(patch, exact=self.exact or self.count, seconds=self.seconds)
        facts: dict[str, Any] = {"depth": cycle.depth, "distance_bound": cycle.distance_bound}
        lines: dict[str, object] = {"circuit depth": f"{cycle.depth} layers of two-qubit gates"}
        lines |= {f"schedule {i}": ", ".join(row) for i, row in enumerate(cycle.schedule)}
        if (found := cycle.distance) and (own := cycle.code_distance):
            facts["distance"] = output.distance_facts(found)
            lines["circuit distance"] = f"{found} on {patch.lattice}, over {ROUNDS} rounds"
            least, most = max(0, own.lower - found.upper), max(0, own.upper - found.lower)
            cost = str(least) if least == most else f"from {least} to {most}"
            lines["hook errors"] = f"cost {cost} of the code's distance, which is {own}"
        else:
            lines["circuit distance"] = f"none, as k = 0 on {patch.lattice}"
        return {"circuit": facts}, lines

    def _options(self) -> dict[str, Any]:
        start = time.monotonic()

        def report(found: Distance) -> None:
            if (seconds := time.monotonic() - start) > _QUIET_SECONDS and not found.is_exact:
                message = (
                    f"after {seconds:.0f} s the distance is from {found.lower} to {found.upper}"
                )
                print(message, file=sys.stderr, flush=True)

        return vars(self) | {"report": report}

    def _lines(self, label: str, found: Distance) -> dict[str, object]:
        may_go_on = not (found.is_exact or self.exact or self.count or self.seconds)
        lines: dict[str, object] = {label: f"{found}" + "; --exact goes on" * may_go_on}
        if self.count:
            lines["lightest errors"] = "not counted" if found.count is None else f"{found.count:,}"
        return lines
