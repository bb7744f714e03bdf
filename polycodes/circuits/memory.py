"""Memory experiments as Stim circuits."""

import base64
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.codes import boundary
from polycodes.codes.code import code_of, to_document
from polycodes.codes.patch import Patch, size_of
from polycodes.errors import instance, optional_import
from polycodes.faults.model import DATA, MEASUREMENTS, Fault, exclusive_rates, groups, with_noise
from polycodes.faults.noise import PHENOMENOLOGICAL, NoiseModel

if TYPE_CHECKING:
    import stim

TAG_PREFIX = "polycodes:"


def stim_circuit(
    patch: Patch,
    *,
    p: float,
    errors: str | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
) -> "stim.Circuit":
    """Writes the experiment of `sample` under phenomenological noise as a Stim circuit.

    Checks and logical operators are measured directly, with MPP. Detectors are in the order of
    `decode_history`, with the coordinates (cell…, check, round). A tag on those of the last round
    names the code, so that `sinter_decoders` can decode the circuit.

    Args:
        patch: The patch.
        p: The error rate of each qubit in each round.
        errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.

    Returns:
        The circuit.

    Examples:
        >>> import polycodes as pc
        >>> circuit = pc.stim_circuit(pc.Code.load("toric").on(3), p=0.01, rounds=2)
        >>> circuit.num_detectors, circuit.num_observables
        (27, 2)
    """
    sector = instance("patch", patch, Patch).sector(errors)
    model = NoiseModel.parse(PHENOMENOLOGICAL, rounds, p_measure, bias)
    noise = model.at(p, size_of(patch).length, sector.errors)
    faults = groups(with_noise(sector, noise))
    checks, logicals = (
        _products(rows, sector.errors, patch.n)
        for rows in (patch.check_matrix(sector.errors), patch.observables(sector.errors))
    )
    if sector.errors == "XZ":
        # X̄ and Z̄ anticommute, so each is measured together with a perfect partner qubit.
        logicals = [
            f"{row}*{'ZX'[i // patch.k]}{patch.n + i % patch.k}" for i, row in enumerate(logicals)
        ]
    torus, kept = patch.torus, boundary.kept(sector.omitted_checks, patch.torus)
    places = [divmod(int(i), torus.cells) for i in (range(len(checks)) if kept is None else kept)]
    coordinates = [
        ", ".join(map(str, [*torus.coordinates[cell], check, 0])) for check, cell in places
    ]

    channel = _channel(faults[DATA])
    (wrong_outcome,) = exclusive_rates(faults[MEASUREMENTS])

    def one_round(p_wrong: float, tag: str = "") -> list[str]:
        count = len(checks)
        lines = [
            "TICK",
            f"{channel} {' '.join(map(str, range(patch.n)))}",
            *_measure(checks, p_wrong),
        ]
        for i, place in enumerate(coordinates):
            lines.append(
                f"DETECTOR{'' if i else tag}({place}) rec[{i - count}] rec[{i - 2 * count}]"
            )
        return [*lines, f"SHIFT_COORDS({'0, ' * (len(torus.shape) + 1)}1)"]

    observe = _measure(logicals, 0)
    observe += [f"OBSERVABLE_INCLUDE({i}) rec[{i - len(logicals)}]" for i in range(len(logicals))]
    described = {
        "code": to_document(code_of(patch)),
        "size": patch.size,
        "errors": sector.errors,
    }
    tag = f"[{TAG_PREFIX}{base64.urlsafe_b64encode(json.dumps(described).encode()).decode()}]"
    lines = [
        *observe,
        *_measure(checks, 0),
        f"REPEAT {noise.rounds} {{",
        *one_round(wrong_outcome),
        "}",
    ]
    text = "\n".join([*lines, *one_round(0, tag), *observe])
    circuit: stim.Circuit = optional_import("stim", "interop").Circuit(text)
    return circuit


def _channel(faults: list[Fault]) -> str:
    """The instruction for the faults on one qubit, which are named after their Pauli."""
    rates = {fault.name[0]: fault.probability for fault in faults}
    if len(rates) == 1:
        return "{}_ERROR({!r})".format(*rates.popitem())
    return f"PAULI_CHANNEL_1({rates['X']!r}, {rates['Y']!r}, {rates['Z']!r})"


def _products(parities: Any, errors: str, qubits: int) -> list[str]:
    """Each parity of errors as the Pauli product that measures it."""
    products = []
    for row in parities:
        letters: dict[int, str] = {}
        for slot in np.sort(row.indices).tolist():
            half, qubit = divmod(slot, qubits)
            letters[qubit] = "Y" if qubit in letters else {"X": "Z", "Z": "X"}[errors[half]]
        products.append("*".join(f"{letter}{qubit}" for qubit, letter in letters.items()))
    return products


def _measure(products: list[str], p_wrong: float) -> list[str]:
    """On a tiny torus a check can cancel altogether, and then its outcome is a constant."""
    noise = f"({p_wrong!r})" if p_wrong else ""
    return [f"MPP{noise} {product}" if product else f"MPAD{noise} 0" for product in products]
