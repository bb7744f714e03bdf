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
]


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


def program_outcomes(packed_records):
    program = pc.Program.load(PROGRAM)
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
    sampler = pc.Program.load(PROGRAM).physical_circuit(0.002).compile_sampler(seed=1)
    records = np.packbits(sampler.sample(32), axis=1)
    np.savez_compressed(folder / "records.npz", records=records)
    for name, value in {
        "names": names(),
        "flags": flags(),
        "behaviour": {"program": program_outcomes(records), "decoders": cases},
    }.items():
        (folder / f"{name}.json").write_text(pc.files.to_json(value) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
