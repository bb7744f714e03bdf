"""A fault model in a compiled decoder file, and the names that it goes by in a results file."""

import hashlib
import json
from typing import Any

import numpy as np

from polycodes import files, limits
from polycodes.algebra.module import Vector
from polycodes.codes.boundaries import boundary
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, brief, instance, listed, probability, whole_number
from polycodes.faults import validity
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.fault import Fault, FrozenArray
from polycodes.faults.herald_kinds import Herald, HeraldSource, ListedHeralds, RepeatedHeralds
from polycodes.faults.model import FaultModel
from polycodes.faults.of_dem import of_detector_model
from polycodes.faults.readout import Readout, SectorWithReadout
from polycodes.noise import model as noise_files
from polycodes.noise.model import NoiseModel, as_noise

LISTED = "listed"
"""What results call the noise of a model that has no `noise_model`."""


def to_document(model: FaultModel) -> dict[str, Any]:
    """Faults that a noise model gives are stored as that model, and others one by one."""
    if noise := model.noise_model:
        stored = noise_files.to_document(noise)
        options = {"p_measure": stored.get("measure"), "bias": stored.get("bias")}
        found = {"noise": noise.name} | {"p": model.p} | options
        found = found if _is_by_options(noise) else {"noise": stored, "p": model.p}
        return {key: value for key, value in found.items() if value is not None}
    found = {"kinds": [_fault_table(fault) for fault in model.faults]}
    if isinstance(sector := model.sector, SectorWithReadout):
        found["readout"] = vars(sector.readout) | {
            "numbers": sector.readout.numbers.values.tolist()
        }
    if isinstance(heralds := model.heralds, ListedHeralds):
        found["heralds"] = {"detectors": heralds.detectors, "errors": heralds.errors.split("\n")}
    elif heralds:
        found["heralds"] = [
            {"faults": list(map(_fault_table, (k.firing, *k.faults))), "is_soft": k.is_soft}
            for k in heralds.kinds
        ]
    return found


def from_document(document: object, code: Code, errors: str) -> FaultModel:
    keys = set(map(str.lower, document)) if isinstance(document, dict) else set()
    if "detectors" in keys:
        # Release 0.2 stored a circuit as its list of faults, which is folded as it was then.
        stored = DetectorModel.from_document(document)
        # Folding takes time in proportion to the size, so that is compared first.
        if code.stabilizers.usual_torus not in (None, stored.lattice.torus):
            raise PolycodesError("their size is not that of the file's code")
        model = FaultModel(*of_detector_model(stored))
        if (model.code, model.sector.errors) != (code, errors):
            raise PolycodesError("they do not belong to the file's code")
        return model
    if "kinds" in keys:
        table, sector = (
            files.fields(document, ["kinds"], ["readout", "heralds"]),
            code.sector(errors),
        )
        if "readout" in table:
            sector = SectorWithReadout(**vars(sector), readout=_readout(table["readout"], sector))
        faults = tuple(_fault(each, sector) for each in listed("kinds", table["kinds"]))
        heralds = _heralds(table["heralds"], sector) if "heralds" in table else None
        return FaultModel(sector, faults, heralds)
    table = files.fields(document, ["noise", "p"], ["p_measure", "bias"])
    if isinstance(table["noise"], dict):
        named: Any = noise_files.from_document(table["noise"])
    else:
        named = NoiseModel(files.text_field(table, "noise")).name
    bias = float("inf") if table.get("bias") == "inf" else table.get("bias")
    noise, p = as_noise(named, table.get("p_measure"), bias), probability("p", table["p"])
    return FaultModel.from_code(code, p=p, errors=errors, noise=noise)


def noise_name(model: FaultModel) -> str:
    return model.noise_model.name if model.noise_model else LISTED


def identity(model: FaultModel, rounds: int | None) -> list[object]:
    """What tells one family of curves from another: all of the noise but its size and its rates."""
    if (noise := model.noise_model) is None:
        text = json.dumps(to_document(model))
        return [{"rounds": rounds}, hashlib.sha256(text.encode()).hexdigest()]
    found: dict[str, object] = {"name": noise.name, "rounds": rounds}
    if _is_by_options(noise):
        found |= {"p_measure": noise.measure, "bias": noise.bias}
    else:
        found |= noise_files.to_document(noise)
        found |= {} if noise_files.fixed_erasure(noise) is None else {"erasure": "any"}
    schedule = model.code.stabilizers.schedule
    return [
        found,
        *([schedule.to_table(model.code.variables)] if schedule and noise.has_gates else []),
    ]


def labels(model: FaultModel) -> dict[str, Any]:
    """Its rates, for the metadata of a result. JSON has no infinity, so the bias is text."""
    found: dict[str, Any] = {"p": model.p}
    if (noise := model.noise_model) is None:
        return found
    if noise.has_rounds:
        found["p_measure"] = float(np.median(noise.rates(model.p)["measure"]))
    if (erasure := noise_files.fixed_erasure(noise)) is not None:
        found["erasure"] = erasure
    found |= {"readout": "soft"} if noise.soft_readout else {}
    if not _is_by_options(noise):
        rates = noise.rates(model.p).items()
        found["rates"] = {key: "by qubit" if np.ndim(rate) else rate for key, rate in rates}
    return found | ({} if noise.bias is None else {"bias": f"{noise.bias:g}"})


def rate_range(model: FaultModel) -> tuple[float, float]:
    """A p below the usual thresholds, and the largest at which it can be sampled."""
    if noise := model.noise_model:
        return noise_files.usual_rate(noise), noise_files.highest_rate(noise)
    return model.p, model.p / 2 / max(fault.probabilities.max() for fault in model.faults)


def _is_by_options(noise: NoiseModel) -> bool:
    """Whether a name, `p_measure` and `bias` say all."""
    keys = noise_files.to_document(noise).keys()
    return keys <= {"name", "measure", "bias"} and not np.ndim(noise.measure or 0)


def _fault_table(fault: Fault) -> dict[str, Any]:
    table = fault.probabilities
    return {
        "name": fault.name,
        "syndromes": [sorted(syndrome.terms) for syndrome in fault.syndromes],
        "effect": sorted(fault.effect.terms),
        "probability": table.tolist() if fault.has_table else fault.probability,
        "group": fault.group,
        "location": fault.location,
        "parts": fault.parts,
        "omitted": boundary.face_names(fault.omitted, fault.effect.variables),
        "observables": fault.observables,
    }


def _fault(document: object, sector: Sector) -> Fault:
    keys = ["name", "syndromes", "effect", "probability"]
    table = files.fields(document, keys, ["group", "location", "parts", "omitted", "observables"])
    variables = sector.excitation_map.variables
    syndromes = listed("syndromes", table["syndromes"])
    table["syndromes"] = [read_vector(each, variables, len(sector.checks)) for each in syndromes]
    table["effect"] = read_vector(table["effect"], variables, len(sector.slots))
    table["group"] = files.text_field(table, "group", "data")
    table["omitted"] = list(map(str, listed("omitted", table.get("omitted", []))))
    return Fault(**table)


def _heralds(document: object, sector: Sector) -> HeraldSource:
    if isinstance(document, dict):
        table = files.fields(document, ["detectors", "errors"])
        numbers = (whole_number("a herald", e, 0) for e in listed("detectors", table["detectors"]))
        return ListedHeralds(tuple(numbers), "\n".join(map(str, listed("errors", table["errors"]))))
    kinds = []
    for table in (files.fields(e, ["faults", "is_soft"]) for e in listed("heralds", document)):
        faults = [_fault(each, sector) for each in listed("faults", table["faults"])]
        whole_number("the number of a herald's faults", len(faults), 1, limits.MODEL_KINDS)
        firing, *own = (validity.checked(sector, [each])[0] for each in faults)
        kinds.append(Herald(firing, tuple(own), instance("is_soft", table["is_soft"], bool)))
    whole_number("the number of kinds of herald", len(kinds), 1, limits.MODEL_KINDS)
    return RepeatedHeralds(tuple(kinds))


def _readout(document: object, sector: Sector) -> Readout:
    keys = ["detectors", "numbers", "observables", "rounds", "period", "inverted"]
    table, patch = files.fields(document, keys, ["splitting"]), FaultModel(sector, ()).code.on()
    detectors = whole_number("detectors", table["detectors"], 0, limits.REPEATED_DETECTORS)
    slots = boundary.count_kept(sector.omitted_slots, patch.torus)

    def numbered(name: str, entries: object, count: int) -> tuple[int, ...]:
        return tuple(
            whole_number(f"a number in {name}", e, 0, count - 1) for e in listed(name, entries)
        )

    rows = listed("observables", table["observables"])
    observables = tuple(numbered("an observable", row, slots) for row in rows)
    numbers = np.array(table["numbers"], object)
    if numbers.shape[1:] != (len(sector.checks), patch.torus.cells):
        raise PolycodesError("numbers must have a detector for each layer, check and cell")
    given = [whole_number("a detector", e, -1, detectors - 1) for e in numbers.ravel().tolist()]
    lit, flipped, *_ = [*listed("inverted", table["inverted"]), None, None]
    axes, labels, *_ = [*listed("splitting", table.get("splitting", [[], []])), None, None]
    splitting = numbered("splitting", axes, 2), numbered("splitting", labels, len(given) + 2)
    if tuple(map(len, splitting)) not in ((0, 0), (len(patch.torus.shape), 2 * len(sector.checks))):
        raise PolycodesError("splitting must have a weight for each axis, and two sectors a check")
    return Readout(
        detectors,
        FrozenArray.of(np.reshape(given, numbers.shape)),
        observables,
        whole_number("rounds", table["rounds"], 0, limits.STEPS),
        whole_number("period", table["period"], 1, limits.STEPS),
        (numbered("inverted", lit, detectors), numbered("inverted", flipped, len(observables))),
        splitting,
    )


def read_terms(entries: object, dimension: int, rank: int) -> list[tuple[tuple[int, ...], int]]:
    terms, most = [], 8 * limits.EXPONENT
    for entry in listed("a list of terms", entries):
        pair = listed("a term", entry)
        if len(pair) != 2 or len(listed("a term's exponents", pair[0])) != dimension:
            raise PolycodesError(
                f"a term must be [{dimension} exponents, component], got {brief(entry)}"
            )
        exponents = (whole_number("an exponent", e, -most, most) for e in listed("", pair[0]))
        terms.append((tuple(exponents), whole_number("a component", pair[1], 0, rank - 1)))
    return terms


def read_vector(entries: object, variables: tuple[str, ...], rank: int) -> Vector:
    return Vector(variables, rank, frozenset()).with_terms(
        read_terms(entries, len(variables), rank)
    )
