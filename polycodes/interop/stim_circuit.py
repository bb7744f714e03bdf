"""Memory experiments as Stim circuits."""

import base64
import dataclasses
import json
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from polycodes.codes.boundaries import boundary
from polycodes.codes.code import to_document
from polycodes.codes.patch import Patch
from polycodes.errors import PolycodesError, instance, optional_import
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel
from polycodes.interop.stim_rounds import Round, erased, of_gates, with_rates
from polycodes.noise.channels import Floats
from polycodes.noise.cycle import Cycle
from polycodes.noise.model import NoiseLike, as_noise, default_rate

if TYPE_CHECKING:
    import stim

TAG_PREFIX = "polycodes:"


def stim_circuit(
    patch: Patch,
    *,
    p: float | None = None,
    errors: str | None = None,
    rounds: int | None = None,
    p_measure: float | None = None,
    bias: float | None = None,
    noise: NoiseLike = "phenomenological",
) -> "stim.Circuit":
    """Writes the experiment of `sample` as a Stim circuit.

    Its perfect first and last measurements are made directly, with MPP, and so are all others under
    phenomenological noise. Under circuit noise each generator has an ancilla, and the generators
    outside the sector have detectors too.

    Detectors have the coordinates (cell…, check, round), where the sector's checks come first, in
    the order of `decode_history`. A tag on one of them names the code. The herald of an erasure is
    a detector without coordinates.

    Args:
        patch: The patch.
        p: The error rate of each qubit in each round.
        errors: The sector: "X", "Z" or "XZ". By default it is the code's first.
        rounds: The number of noisy rounds, by default L.
        p_measure: The rate of wrong outcomes, by default p.
        bias: p_Z/(p_X + p_Y), for Pauli noise of total rate p.
        noise: "phenomenological", "circuit", "si1000" or a `NoiseModel`, as for `sample`.

    Returns:
        The circuit.

    Examples:
        >>> import polycodes as pc
        >>> circuit = pc.stim_circuit(pc.Code.load("toric").on(3), p=0.01, rounds=2)
        >>> circuit.num_detectors, circuit.num_observables
        (27, 2)
    """
    sector = instance("patch", patch, Patch).sector(errors)
    model = as_noise(noise, p_measure, bias)
    if not model.has_rounds:
        raise PolycodesError("a Stim circuit has rounds, so its noise cannot be code-capacity")
    if model.soft_readout:
        raise PolycodesError("a Stim circuit has no soft outcomes; sample the code itself")
    rate, unerased = (
        default_rate(model) if p is None else p,
        dataclasses.replace(model, erasure=None),
    )
    faults = FaultModel.from_code(
        patch.code, p=rate, errors=errors, noise=unerased, size=patch.lattice
    )
    finite = faults.on(patch, rounds=rounds)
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
    described |= {"noise": model.name} if model.has_gates else {}
    tag = f"[{TAG_PREFIX}{base64.urlsafe_b64encode(json.dumps(described).encode()).decode()}]"

    places = np.argwhere(boundary.present(sector.omitted_checks, patch.torus))
    perfect = Round(_measure(checks, 0), list(map(tuple, places.tolist())))
    if model.has_gates and (schedule := faults.code.stabilizers.schedule):
        cycle = Cycle(model, faults.p, patch.code.stabilizers, patch)
        noisy, last = of_gates(patch, sector, cycle, schedule, patch.n + patch.k), perfect
    else:
        on_data, wrong = _rates(finite)
        errors_first = ["TICK", *with_rates(*on_data, np.arange(patch.n))]
        heralds = Round([], [])
        if model.erasure is not None:
            shares = np.broadcast_to(model.rates(faults.p)["erasure"], patch.n)
            heralds = erased(shares[:, np.newaxis], np.arange(patch.n))
        outcomes = [*heralds.outcomes, *perfect.outcomes]
        noisy, last = (
            Round([*errors_first, *heralds.lines, *_measure(checks, rates)], outcomes)
            for rates in (wrong, 0)
        )
    first = [] if noisy.outcomes == perfect.outcomes else noisy.after(perfect)
    lines = [*observe, *perfect.lines, *first]
    if repeats := finite.rounds - bool(first):
        lines += [f"REPEAT {repeats} {{", *noisy.after(noisy), "}"]
    text = "\n".join([*lines, *last.after(noisy, tag), *observe])
    circuit: stim.Circuit = optional_import("stim", "interop").Circuit(text)
    return circuit


def _rates(finite: FiniteModel) -> tuple[tuple[str, Floats], Floats]:
    """The instruction for errors on the data with each qubit's rates, and each outcome's rate."""
    rates: defaultdict[str, list[Floats]] = defaultdict(list)
    for kind, fault in enumerate(finite.faults):
        exists = boundary.present([fault.omitted], finite.patch.torus).ravel()
        rates[fault.name[0]].append(finite.rates(kind, 2)[0][exists])
    paulis = [np.concatenate(rates[pauli]) for pauli in "XYZ" if pauli in rates]
    name = "PAULI_CHANNEL_1" if len(paulis) > 1 else f"{finite.sector.errors}_ERROR"
    return (name, np.column_stack(paulis)), np.concatenate([np.zeros(0), *rates["M"]])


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


def _measure(products: list[str], p_wrong: float | Floats) -> list[str]:
    """On a tiny torus a check can cancel altogether, and then its outcome is a constant."""
    noises = (f"({p!r})" if p else "" for p in np.broadcast_to(p_wrong, len(products)).tolist())
    pairs = zip(noises, products, strict=True)
    return [f"MPP{noise} {product}" if product else f"MPAD{noise} 0" for noise, product in pairs]
