"""`polycodes run`."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options, output
from polycodes.computation.program import Program
from polycodes.computation.result import ProgramResult
from polycodes.computation.timing import Timing

_MOST_SHOWN = 32
_RESOLVED = 5
"""An error rate is trusted if it is so many times the resolution."""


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
    timing = Timing.checked(options.read_parameters(None, None, settings))
    loaded = Program.load(program, distance, distill=distill, **timing)
    count, rate = options.read_count("--shots", shots), options.read_rate(p) or 0.0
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
    stats, (low, high) = result.stats, result.stats.interval()
    counts = Counter("".join(map(str, row)) for row in result.outcomes[~result.rejected].tolist())
    facts = {"seed": result.seed, "shots": count, "retries": int(result.retries.sum())}
    facts |= {"rejected": int(result.rejected.sum()), "failures": stats.failures}
    facts["unconverged"] = stats.unconverged
    fidelity = None if result.fidelities is None else float(result.fidelities.mean())
    if json:
        rates = {"failure_rate": output.finite(stats.failure_rate), "low": low, "high": high}
        rates |= {"fidelity": fidelity, "resolution": result.resolution}
        output.print_json(
            resources
            | facts
            | rates
            | {"measurements": result.measurements, "outcomes": dict(sorted(counts.items()))}
        )
        return
    print()
    rate_text = f"{stats.failure_rate:.3g} ({low:.3g} to {high:.3g}), among the shots not rejected"
    output.print_facts(facts | {"failure rate": rate_text} | _accuracy(result, fidelity))
    if result.resolution and fidelity is None:
        print("An error counts only if it makes the outcomes impossible. To see all errors, leave")
        print("the qubits unmeasured, and their fidelity is reported.")
    if result.measurements:
        print(f"\nOutcomes of: {'; '.join(result.measurements)}")
        shown = sorted(counts.most_common(_MOST_SHOWN))
        output.print_columns(([bits, str(n)] for bits, n in shown), "  ")
    if len(counts) > _MOST_SHOWN:
        print(f"  and {len(counts) - _MOST_SHOWN} rarer ones")


def _accuracy(result: ProgramResult, fidelity: float | None) -> dict[str, str]:
    """What only the logical method gives."""
    facts, lost = {}, result.stats.failure_rate
    if fidelity is not None:
        facts["fidelity"] = f"{fidelity:.5g}, of the qubits that are left"
        lost = max(lost, 1 - fidelity)
    if result.resolution:
        advice = "; give more --calibration-shots" * (lost < _RESOLVED * result.resolution)
        facts["resolution"] = f"{result.resolution:.2g}, for each failure in a calibration{advice}"
    return facts
