"""`polycodes run`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options, output
from polycodes.computation.program import Program

_MOST_SHOWN = 32


def run_command(
    program: Annotated[
        Path, typer.Argument(metavar="PROGRAM", help="A TOML file of patches and operations.")
    ],
    p: Annotated[str, typer.Option("--p", help="The error rate.")] = "0",
    shots: Annotated[str, typer.Option(metavar="N")] = "1000",
    distance: Annotated[int | None, typer.Option(help="In place of the file's.")] = None,
    p_measure: options.PMeasure = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Run a logical program on surface-code patches, with local decoding throughout."""
    loaded, count = Program.load(program, distance), options.read_count("--shots", shots)
    rate = options.read_rate(p) or 0.0
    result = loaded.run(
        p=rate,
        shots=count,
        p_measure=options.read_rate(p_measure, "--p-measure"),
        seed=seed,
        workers=workers,
        progress=True,
    )
    stats, (low, high) = result.stats, result.stats.interval()
    counts = Counter("".join(map(str, row)) for row in result.outcomes[~result.rejected].tolist())
    facts = {"rounds": loaded.rounds, "seed": result.seed, "shots": count}
    facts |= {"rejected": int(result.rejected.sum()), "failures": stats.failures}
    facts["unconverged"] = stats.unconverged
    if json:
        rates = {"failure_rate": output.finite(stats.failure_rate), "low": low, "high": high}
        output.print_json(
            facts
            | rates
            | {"measurements": result.measurements, "outcomes": dict(sorted(counts.items()))}
        )
        return
    output.print_facts(
        facts
        | {
            "failure rate": f"{stats.failure_rate:.3g} ({low:.3g} to {high:.3g}), among the shots "
            "not rejected"
        }
    )
    print(f"\nOutcomes of: {'; '.join(result.measurements) or 'no measurement'}")
    output.print_columns(
        ([bits, str(n)] for bits, n in sorted(counts.most_common(_MOST_SHOWN))), "  "
    )
    if len(counts) > _MOST_SHOWN:
        print(f"  and {len(counts) - _MOST_SHOWN} rarer ones")
