"""`polycodes run`."""

import dataclasses
import math
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes.cli import options, output
from polycodes.computation.layout.timing import Timing
from polycodes.computation.program import Program
from polycodes.computation.result import ProgramResult
from polycodes.computation.simulation.running import METHODS
from polycodes.errors import chosen

_MOST_SHOWN = 32
_WITH_FIDELITY = "The failure rate misses the errors on those qubits, so go by their fidelity."
_WITHOUT_FIDELITY = (
    "An error counts only if it makes the outcomes impossible. To see all errors, leave\n"
    "the qubits unmeasured, and their fidelity is reported."
)


def run_command(
    program: Annotated[
        Path, typer.Argument(metavar="PROGRAM", help="A program file, or a circuit in OpenQASM.")
    ],
    p: Annotated[str, typer.Option("--p", help="The error rate.")] = "0",
    shots: Annotated[str, typer.Option(metavar="N")] = "1000",
    distance: Annotated[int | None, typer.Option(help="In place of the file's.")] = None,
    p_measure: options.PMeasure = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    json: options.Json = False,
    distill: Annotated[int, typer.Option(help="The levels of distillation for S and T.")] = 0,
    method: Annotated[
        str, typer.Option(help="physical or logical. auto is the first wherever it can be.")
    ] = "auto",
    calibration_shots: Annotated[
        str, typer.Option(metavar="N", help="For the logical method: runs of each kind of step.")
    ] = "10000",
    p_rotation: Annotated[
        str, typer.Option(metavar="P", help="The rate of one more Z error in each raw S or T.")
    ] = "0",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter, as in decoder=hierarchy."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count the resources.")] = False,
) -> None:
    """Run a logical program on surface-code patches, with local decoding throughout."""
    timing = Timing.checked(options.read_parameters(settings))
    loaded = Program.load(program, distance, distill=distill, **timing)
    count, rate = options.read_count("--shots", shots), options.read_rate(p) or 0.0
    method = chosen("method", method, METHODS)
    resources = dataclasses.asdict(loaded.resources())
    if not json:
        output.print_facts({name.replace("_", " "): n for name, n in resources.items()})
    if dry_run:
        if json:
            output.print_json(resources)
        return
    result = loaded.run(
        p=rate,
        shots=count,
        p_measure=options.read_rate(p_measure, "--p-measure"),
        seed=seed,
        workers=workers,
        progress=True,
        method=method,
        calibration_shots=options.read_count("--calibration-shots", calibration_shots),
        p_rotation=options.read_rate(p_rotation, "--p-rotation") or 0.0,
    )
    counts = Counter("".join(map(str, row)) for row in result.outcomes[~result.rejected].tolist())
    if json:
        outcomes = {"measurements": result.measurements, "outcomes": dict(sorted(counts.items()))}
        output.print_json(resources | _totals(result) | _rates(result) | outcomes)
        return
    print()
    output.print_facts(_totals(result) | _rates_in_words(result))
    if result.resolution:
        print(_WITHOUT_FIDELITY if result.fidelities is None else _WITH_FIDELITY)
    if result.measurements:
        print(f"\nOutcomes of: {'; '.join(result.measurements)}")
        shown = sorted(counts.most_common(_MOST_SHOWN))
        output.print_columns(([bits, str(n)] for bits, n in shown), "  ")
    if len(counts) > _MOST_SHOWN:
        print(f"  and {len(counts) - _MOST_SHOWN} rarer ones")


def _totals(result: ProgramResult) -> dict[str, Any]:
    return {
        "method": result.method,
        "seed": result.seed,
        "shots": len(result.failed),
        "retries": int(result.retries.sum()),
        "rejected": int(result.rejected.sum()),
        "failures": result.stats.failures,
        "flagged": int(result.flagged.sum()),
        "unconverged": result.stats.unconverged,
    }


def _rates(result: ProgramResult) -> dict[str, float | None]:
    low, high = result.stats.interval()
    return {
        "failure_rate": output.finite(result.stats.failure_rate),
        "low": low,
        "high": high,
        "fidelity": None if result.fidelities is None else float(result.fidelities.mean()),
        "resolution": result.resolution,
    }


def _rates_in_words(result: ProgramResult) -> dict[str, str]:
    lost, (low, high) = result.stats.failure_rate, result.stats.interval()
    facts = {
        "retries": f"{result.retries.sum()}, or {result.retries.mean():.3g} a shot",
        "failure rate": f"{lost:.3g} ({low:.3g} to {high:.3g}), among the shots not rejected",
    }
    if (fidelities := result.fidelities) is not None:
        lost, spread = 1 - fidelities.mean(), 2 * fidelities.std() / math.sqrt(len(fidelities))
        facts["fidelity"] = f"{1 - lost:.5g} ± {spread:.2g}, of the qubits that are left"
    if result.resolution:
        spread = 2 * math.sqrt(max(lost, result.resolution) * result.resolution)
        advice = "; give more --calibration-shots" * bool(spread > lost / 2)
        facts["calibration"] = f"it may move these by up to {spread:.2g} more{advice}"
    return facts
