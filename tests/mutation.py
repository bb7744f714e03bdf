"""Valid input of every kind, ways to damage it, and the reader of each kind."""

import copy
import functools
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import stim
import tomli_w

import polycodes as pc
from polycodes.codes.code import to_document, with_schedule
from polycodes.interop.sinter_decoder import SinterDecoder
from polycodes.noise.scheduling import schedule_for

ROOT = Path(__file__).parent.parent
RELEASE = ROOT / "tests" / "data" / "release-0.2.0"

NUMBERS = [0, 1, -1, 2, 3, 7, 65, 4097, 10**6, 2**31, 2**63, -(2**63), 2**64, 10**30]
NUMBERS += [0.0, 0.5, 1.0, -0.1, 1.5, 1e-320, 1e308, float("inf"), float("nan")]
VALUES = [*NUMBERS, None, True, "", " ", "x", "inf", "XZ", "é\n", "²", "9" * 5000]
VALUES += [[], [[]], [0], [1, [2]], [[0, 0], [0, 0]], ["x"], [None], {}, {"a": 1}, [{}]]
PIECES = [*"()[]{}^*/+-=,;:.#\"'\\ \t\n\0²٣é%!", "^-1", "sqrt(", "L", "x", ">=", "first ", "null"]
LINES = ["REPEAT 40 {", "}", "MPAD 1", "MPP X0*Z1", "E(0.1) X0", "HERALDED_ERASE(0.1) 0", "R 0"]
LINES += ["DETECTOR", "OBSERVABLE_INCLUDE(3) X0", "repeat 0 {\n}", "error(1) D0", "error(0.5) L2"]
LINES += ["shift_detectors(1) 1", "detector D90", "detector(1e300, -1e300) D1", "error(0.1)"]


def edited_text(text, random):
    lines, place = text.split("\n"), random.randint(0, len(text))
    line, numbers = random.randrange(len(lines)), list(re.finditer(r"[0-9.]+", text))
    kind = random.choice(["number"] * 4 * bool(numbers) + ["piece", "cut", "line", "drop"])
    if kind == "number":
        found = random.choice(numbers)
        new = random.choice([*NUMBERS, *range(9), "9" * 5000])
        return f"{text[: found.start()]}{new}{text[found.end() :]}"
    if kind == "piece":
        return text[:place] + random.choice(PIECES) + text[place + random.randint(0, 1) :]
    if kind == "cut":
        return text[:place] + text[place + random.choice([1, 2, 10, len(text)]) :]
    lines[line : line + (kind == "drop")] = [random.choice(random.choice([lines, LINES]))] * (
        kind == "line"
    )
    return "\n".join(lines)


def edited_value(value, random, is_root=True):
    """One entry, at any depth, is dropped, repeated or replaced."""
    if isinstance(value, dict | list) and value and (is_root or random.randrange(6)):
        value = copy.copy(value)
        key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if isinstance(value, dict) and "faults" in value and random.randrange(2):
            key = "faults"
        match random.randrange(16):
            case 0:
                del value[key]
            case 1 if isinstance(value, list):
                value.append(value[key])
            case _:
                value[key] = edited_value(value[key], random, False)
        return value
    if isinstance(value, str) and random.randrange(3):
        return edited_text(value, random)
    if isinstance(value, int | float) and random.randrange(3):
        return random.choice([*NUMBERS, value + 1, value - 1, value * 2])
    return random.choice(VALUES)


def damaged(sample, random):
    """The text of a sample, which is text or a document, after an edit or two."""
    for _ in range(random.choice([1, 1, 2])):
        sample = (edited_text if isinstance(sample, str) else edited_value)(sample, random)
    if isinstance(sample, str):
        return sample
    if random.randrange(10) or "null" in json.dumps(sample):
        return json.dumps(sample)
    return edited_text(tomli_w.dumps(sample), random)


def _toml(folder, names):
    return [tomllib.loads((ROOT / folder / f"{n}.toml").read_text("utf-8")) for n in names.split()]


def _codes():
    codes = [pc.Code.load(name) for name in ("toric", "surface")]
    made = [with_schedule(code, schedule_for(code)) for code in codes]
    made.append(codes[0].with_boundaries())
    names = "rotated-surface color-triangle twisted-42-6-6 tile-128-8-6 wen-plaquette"
    return _toml("catalog", names) + [json.loads(json.dumps(to_document(c))) for c in made]


def _circuits():
    rates = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    return [
        stim.Circuit.generated("repetition_code:memory", distance=3, rounds=50, **rates),
        stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3, **rates),
        pc.stim_circuit(pc.Code.load("repetition").on(4), rounds=3, p=0.01),
    ]


def _decoders():
    model = pc.FaultModel.from_code("toric", p=0.01, noise="phenomenological")
    edited = [fault.with_probabilities(np.full((3, 3), 0.02)) for fault in model.faults]
    subjects = pc.FaultModel(model.sector, edited), *_circuits()[:2]
    made = [pc.compile(subject, "division").to_json() for subject in subjects]
    names = (
        "corner.surface.X corner-wired.toric.X corner-streaming.toric.XZ toric.toric.X "
        "division.repetition_code-memory.7 auto.rotated-surface.biased auto.toric.circuit "
        "auto-streaming.surface.X auto.surface_code-rotated_memory_x.2 corner-hierarchical.toric.XZ"
    )
    stored = [(RELEASE / "decoders" / f"{name}.json").read_text("utf-8") for name in names.split()]
    return list(map(json.loads, made * 3 + stored))


def _read_code(path):
    code = pc.Code.load(path)
    code.save(path)
    return code.on(code.usual_size or 5).check_matrix()


def _read_for_sinter(path):
    try:
        dem = stim.DetectorErrorModel(path.read_text("utf-8") + "\n")
    except (ValueError, IndexError):
        return None
    return SinterDecoder("corner-streaming").compile_decoder_for_dem(dem=dem)


NOISES = [
    {"name": "circuit", "p": 0.01, "bias": 10, "gate": 0.01, "idle": 0.001, "waiting": 0.0},
    {"pauli": [0.01, 0.0, 0.02], "measure": [0.01] * 8, "data": [0.02] * 8},
    {"name": "si1000", "p": 0.001, "bias": "inf"},
]
RECIPES = "toric toric-streaming corner corner-streaming corner-wired division-streaming"

KINDS = {
    "polynomial": (
        lambda: ["1 + x^3*y^-1 + (1+x)^2(1+1/y)", r"A = \bar{x_1}^{2} \cdot y² + \alpha"],
        lambda path: pc.Polynomial.parse(path.read_text("utf-8")),
    ),
    "size": (
        lambda: ["12x6", "x=12,y=6", "(0,12)(6,3)", "[[0, 4], [6, -3]]", "7"],
        lambda path: pc.Code.load("toric").on(path.read_text("utf-8")),
    ),
    "code": (_codes, _read_code),
    "recipe": (lambda: _toml("decoders", RECIPES), lambda path: pc.compile("toric", path)),
    "noise": (
        lambda: NOISES,
        lambda path: pc.FaultModel.from_code("toric", noise=pc.NoiseModel.load(path), size=2),
    ),
    "decoder": (_decoders, lambda path: repr(pc.Decoder.load(path).faults)),
    "csv": (lambda: [(RELEASE / "sweeps.csv").read_text("utf-8")], pc.read_results),
    "stim": (lambda: list(map(str, _circuits())), pc.FaultModel.from_dem),
    "dem": (
        lambda: [str(each.detector_error_model(decompose_errors=True)) for each in _circuits()],
        pc.FaultModel.from_dem,
    ),
    "sinter": (lambda: [str(c.detector_error_model()) for c in _circuits()], _read_for_sinter),
    "program": (lambda: _toml("examples", "bell") + _toml(RELEASE, "line"), pc.Program.load),
}
"""For each kind of input, what makes its samples and what reads a file of it."""


@functools.cache
def samples(kind):
    return KINDS[kind][0]()


def read(kind, text, folder):
    (path := folder / f"given.{kind}").write_text(text, "utf-8")
    return KINDS[kind][1](path)
