"""Memory experiments as Stim circuits."""

import base64
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.codes.boundaries import boundary
from polycodes.codes.code import to_document
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, instance, optional_import
from polycodes.faults.fault import DATA, Fault
from polycodes.faults.model import groups, with_noise
from polycodes.interop.stim_rounds import Round, of_gates
from polycodes.noise.model import NoiseModel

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
    noise: str = "phenomenological",
) -> "stim.Circuit":
    """Writes the experiment of `sample` as a Stim circuit.

    Its perfect first and last measurements are made directly, with MPP, and so are all others under
    phenomenological noise. Under circuit noise each generator has an ancilla, and the generators
    outside the sector have detectors too.

    Detectors have the coordinates (cell…, check, round), where the sector's checks come first, in
    the order of `decode_history`. A tag on one of them names the code.

    Args:
        patch: The patch.
        p: The error rate of each qubit in each round.
        errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        noise: "phenomenological", "circuit" or "si1000", as for `sample`.

    Returns:
        The circuit.

    Examples:
        >>> import polycodes as pc
        >>> circuit = pc.stim_circuit(pc.Code.load("toric").on(3), p=0.01, rounds=2)
        >>> circuit.num_detectors, circuit.num_observables
        (27, 2)
    """
    sector = instance("patch", patch, Patch).sector(errors)
    model = NoiseModel.parse(noise, rounds, p_measure, bias)
    if not model.is_repeated:
        raise PolycodesError("a Stim circuit has rounds, so its noise cannot be code-capacity")
    faults = model.on(patch, p, sector.errors)
    checks, logicals = (
        _products(rows, sector.errors, patch.n)
        for rows in (patch.check_matrix(sector.errors), patch.observables(sector.errors))
    )
    if sector.errors == "XZ":
        # X̄ and Z̄ anticommute, so each is measured together with a perfect partner qubit.
        logicals = [
            f"{row}*{'ZX'[i // patch.k]}{patch.n + i % patch.k}" for i, row in enumerate(logicals)
        ]
    observe = _measure(logicals, 0)
    observe += [f"OBSERVABLE_INCLUDE({i}) rec[{i - len(logicals)}]" for i in range(len(logicals))]
    described = {"code": to_document(patch.code), "size": patch.size, "errors": sector.errors}
    described |= {"noise": noise} if model.has_gates else {}
    tag = f"[{TAG_PREFIX}{base64.urlsafe_b64encode(json.dumps(described).encode()).decode()}]"

    places = np.argwhere(boundary.present(sector.omitted_checks, patch.torus))
    perfect = Round(_measure(checks, 0), list(map(tuple, places.tolist())))
    if faults.cycle:
        noisy, last = of_gates(patch, sector, faults.cycle, patch.n + patch.k), perfect
    else:
        kinds = groups(with_noise(sector, faults))
        errors_first = ["TICK", f"{_channel(kinds[DATA])} {' '.join(map(str, range(patch.n)))}"]
        noisy, last = (
            Round([*errors_first, *_measure(checks, rate)], perfect.outcomes)
            for rate in (faults.p_measure, 0)
        )
    first = [] if noisy.outcomes == perfect.outcomes else noisy.after(perfect)
    lines = [*observe, *perfect.lines, *first]
    if repeats := faults.rounds - bool(first):
        lines += [f"REPEAT {repeats} {{", *noisy.after(noisy), "}"]
    text = "\n".join([*lines, *last.after(noisy, tag), *observe])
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
