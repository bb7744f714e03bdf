"""Records what a release offers and how it behaves, through its public interface alone.

With a release installed, `python tests/released.py tests/data/release-VERSION` writes the record
that `test_released.py` holds every later release to.
"""

import dataclasses
import hashlib
import inspect
import sys
from pathlib import Path

import numpy as np
import stim
import typer

import polycodes as pc
from polycodes.cli.main import app

PROGRAM = Path(__file__).parent / "data" / "format-1" / "program.toml"
TWISTED = [[0, 6], [3, 3]]
ANY_CODE = [("toric", "X", 8), ("haah", "Z", 3), ("chamon", "XZ", 4), ("toric", "XZ", TWISTED)]
HAND_MADE = [("toric", "XZ", 8), ("surface", "X", 8), ("repetition-open", "X", 16)]
CASES = [
    *((r, *case) for r in ("division", "division-streaming") for case in ANY_CODE),
    *((r, *case) for r in ("auto", "auto-streaming") for case in [*ANY_CODE[1:3], HAND_MADE[1]]),
    *(
        (f"corner{variant}", *case)
        for variant in ("", "-proven", "-async", "-streaming", "-streaming-proven", "-hierarchical")
        for case in HAND_MADE
    ),
    ("chamon", "chamon", "XZ", 4),
    ("color-666", "color-666", "X", 9),
    ("gross-x", "gross", "X", [12, 6]),
    ("gross-z", "gross", "Z", [12, 6]),
    ("haah-x", "haah", "X", 5),
    ("haah-z", "haah", "Z", 5),
    ("toric", "toric", "X", 10),
    ("toric-streaming", "toric", "X", 6),
    ("x-cube-x", "x-cube", "X", 4),
    ("x-cube-z", "x-cube", "Z", 4),
    *(
        (recipe, *case)
        for recipe in ("division", "division-streaming")
        for case in [("rotated-surface", "Z", 7), ("color-triangle", "X", 7), ("surface", "XZ", 5)]
    ),
    ("division", "tile-128-8-6", "X", 8),
    ("auto", "rotated-surface", "X", 5),
    ("corner-wired", "toric", "X", 8),
]
SHORT = {"depth": 3, "rounds": 4, "leg": 2, "patience": 1}
NOISY_CASES = [
    ("auto", "toric", {"noise": "circuit"}, [4, TWISTED], {}),
    ("auto", "gross", {"noise": "circuit", "errors": "Z"}, [[6, 6]], {"rounds": 60}),
    ("auto", "rotated-surface", {"noise": "si1000"}, [3, 5], {}),
    ("auto", "color-triangle", {"noise": "circuit"}, [3, 5], {"rounds": 60}),
    ("auto", "surface", {"noise": "phenomenological", "p_measure": 0.03}, [4], {}),
    ("auto", "wen-plaquette", {"bias": 30}, [6], {}),
    ("auto", "rotated-surface", {"bias": 5, "errors": "XZ"}, [5], {}),
    ("auto-streaming", "rotated-surface", {"noise": "circuit"}, [5], SHORT),
    ("division", "surface", {"noise": "circuit"}, [4], {}),
]
"""Decoders that are told their noise: the recipe, code, noise, sizes and parameters."""
STIM_CASES = [
    ("auto", "surface_code:rotated_memory_z", 5, "one", {}),
    ("auto", "surface_code:rotated_memory_x", 2, "one", {}),
    ("auto", "surface_code:rotated_memory_x", 3, "both", {"rounds": 60}),
    ("auto-streaming", "surface_code:unrotated_memory_x", 3, "one", SHORT),
    ("division", "repetition_code:memory", 7, "one", {}),
]
SWEEPS = [
    ("toric", "division", [[0, 35], [2, 23]], 0.02, {}),
    ("toric", "division-streaming", [[0, 11], [1, 7]], 0.002, {"noise": "phenomenological"}),
    ("toric", None, 3, 0.002, {"noise": "circuit"}),
    ("rotated-surface", "pymatching", 3, 0.002, {"noise": "si1000", "p_measure": 0.004}),
    ("toric", "division", 4, 0.05, {"errors": "XZ", "bias": 3}),
    ("wen-plaquette", None, 6, 0.05, {"bias": 30}),
]
LINE = """line = ["a", "b"]
distance = 3
operations = ["prepare a +", "prepare b 0", "cnot a b", "s b", "h a", "measure a Z", "measure b X"]
"""


def digest(*arrays):
    data = b"".join(np.ascontiguousarray(array, "<i8").tobytes() for array in arrays)
    return hashlib.sha256(data).hexdigest()[:16]


def signature(function):
    """Each public parameter as [name, kind, default], with None for no default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def names():
    """Every public name and member, with its signature if it can be called."""
    found = {}
    for name in pc.__all__:
        value = getattr(pc, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = signature(value) if callable(value) and not is_error else None
        if not inspect.isclass(value) or is_error:
            continue
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for member in sorted({*dir(value), *(field.name for field in fields)}):
            if not member.startswith("_"):
                inner = getattr(value, member, None)
                found[f"{name}.{member}"] = signature(inner) if callable(inner) else None
    return found


def flags():
    """For each command, each way to write an option, and whether it is required or its default."""
    return {
        name: {
            flag: "required" if option.required else repr(option.default)
            for option in command.params
            for flag in option.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def behaviour(decoder, size):
    """Seeded errors, their corrections, and the counts of `sample`, at a low and a high rate."""
    patch, found = decoder.code.on(size), {}
    for p in (0.004, 0.03) if decoder.is_streaming else (0.02, 0.09):
        options = {"p": p, "shots": 96, "seed": 11, "errors": decoder.errors}
        if decoder.is_streaming:
            options |= {"rounds": 5, "p_measure": p / 2}
            errors, events = pc.sample_history(patch, **options)
            result = decoder.on(patch).decode_history(events)
            options["noise"] = "phenomenological"
        else:
            errors = pc.sample_errors(patch, **options)
            events = errors @ patch.check_matrix(decoder.errors).T % 2
            result = decoder.on(patch).decode_batch(events)
        stats = pc.sample(decoder.code, decoder, size=size, **options)
        found[str(p)] = {
            "noise": digest(errors, events),
            "corrections": digest(result.corrections, result.converged, result.steps),
            "counts": [stats.failures, stats.unconverged, stats.total_steps],
        }
    return found


def identity(decoder, size):
    """What a stored sweep of this decoder is resumed by."""
    noise = "phenomenological" if decoder.is_streaming else "code-capacity"
    (result,) = pc.sweep(decoder.code, decoder, sizes=[size], ps=[0.001], shots=1, noise=noise)
    return result.strong_id


def noisy_shots(code, size, options):
    """Seeded events with shape (shots, rounds, checks)."""
    patch, options = code.on(size), {"shots": 64, "seed": 11, **options}
    if "noise" in options:
        p = 0.02 if options["noise"] == "phenomenological" else 0.004
        return pc.sample_history(patch, p=p, rounds=3, **options)[1]
    errors = pc.sample_errors(patch, p=0.12, **options)
    return (errors @ patch.check_matrix(options.get("errors")).T % 2)[:, np.newaxis]


def decoded(decoder, size, events):
    """What a decoder makes of stored events, or of a circuit's detections if they have two axes."""
    placed = decoder.on(size)
    if events.ndim == 2:
        return digest(placed.decode_detectors(events))
    is_history = events.shape[1] > 1
    result = placed.decode_history(events) if is_history else placed.decode_batch(events[:, 0])
    return digest(result.corrections, result.converged, result.steps)


def told_decoders():
    """Each decoder with a name, and for each of its sizes the noise and the events to keep."""
    for recipe, code, options, sizes, parameters in NOISY_CASES:
        model = pc.FaultModel.from_code(code, p=0.003, **options)
        decoder = pc.compile(model, recipe, **parameters)
        shots = [(size, options, noisy_shots(decoder.code, size, options)) for size in sizes]
        yield f"{recipe}.{code}.{options.get('noise', 'biased')}", decoder, shots
    for recipe, task, distance, sectors, parameters in STIM_CASES:
        rates = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.02}
        circuit = stim.Circuit.generated(task, distance=distance, rounds=5, **rates)
        decoder = pc.compile(pc.FaultModel.from_dem(circuit, sectors=sectors), recipe, **parameters)
        detections = circuit.compile_detector_sampler(seed=1).sample(256).astype(np.uint8)
        yield f"{recipe}.{task.replace(':', '-')}.{distance}", decoder, [(None, None, detections)]


def sweeps(out, shots):
    """The result of each of `SWEEPS`, once the file holds so many of its shots."""
    return [
        pc.sweep(code, decoder, sizes=[size], ps=[p], shots=shots, seed=3, out=out, **options)[0]
        for code, decoder, size, p, options in SWEEPS
    ]


def program_outcomes(packed_records, path=PROGRAM):
    program = pc.Program.load(path)
    count = program.physical_circuit().num_measurements
    result = program.decode(np.unpackbits(packed_records, axis=1, count=count))
    return digest(result.outcomes, result.rejected, result.failed, result.unconverged)


def record(folder):
    (folder / "decoders").mkdir(parents=True)
    cases = []
    for recipe, code, errors, size in CASES:
        decoder = pc.compile(code, recipe, errors=errors)
        file = f"decoders/{recipe}.{code}.{errors}.json"
        decoder.save(folder / file)
        case = {"file": file, "size": size, "strong_id": identity(decoder, size)}
        cases.append(case | {"behaviour": behaviour(decoder, size)})
    # Stim's seeds do not carry over between processors, so the records themselves are kept.
    (folder / "line.toml").write_text(LINE)
    arrays = {}
    for name, path in ("records", PROGRAM), ("line", folder / "line.toml"):
        sampler = pc.Program.load(path).physical_circuit(0.002).compile_sampler(seed=1)
        arrays[name] = np.packbits(sampler.sample(32), axis=1)
    told = []
    for name, decoder, shots in told_decoders():
        decoder.save(folder / (file := f"decoders/{name}.json"))
        for size, noise, events in shots:
            arrays[key := f"events{len(told)}"] = events
            case = {"file": file, "size": size, "noise": noise, "events": key}
            told.append(case | {"corrections": decoded(decoder, size, events)})
    np.savez_compressed(folder / "records.npz", **arrays)
    sweeps(folder / "sweeps.csv", 512)
    outcomes = {
        "program": program_outcomes(arrays["records"]),
        "line": program_outcomes(arrays["line"], folder / "line.toml"),
    }
    for name, value in {
        "names": names(),
        "flags": flags(),
        "behaviour": outcomes | {"decoders": cases, "told": told},
    }.items():
        (folder / f"{name}.json").write_text(pc.files.to_json(value) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
