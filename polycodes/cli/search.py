"""`polycodes search`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from polycodes.cli import options, output
from polycodes.codes.code import to_document
from polycodes.studies.code_search import USUAL_SHOTS, FoundCode, search
from polycodes.views import plots
from polycodes.views.found_codes import plot_search


def search_command(
    n: Annotated[str, typer.Option(metavar="LIST", help="Numbers of qubits: 144, or 100:160.")],
    weight: Annotated[
        str, typer.Option(help="The qubits in a check, or in each of its blocks, as in 2,4.")
    ] = "6",
    family: Annotated[str, typer.Option(metavar="two-block|tile")] = "two-block",
    variables: Annotated[int, typer.Option(help="From 1 to 3.")] = 2,
    reach: Annotated[
        int | None, typer.Option(help="The most cells that a polynomial may span, less one.")
    ] = None,
    candidates: Annotated[int, typer.Option(help="The most codes to screen for one n.")] = 20_000,
    seconds: Annotated[float, typer.Option(help="The time allowed for one proof.")] = 30,
    circuits: Annotated[
        bool, typer.Option("--circuits", help="Rank the finds by their circuit distance.")
    ] = False,
    p: Annotated[
        str | None, typer.Option(help="Rank the finds by how often auto fails at this rate.")
    ] = None,
    shots: Annotated[str, typer.Option(help="The shots for that.")] = str(USUAL_SHOTS),
    seed: Annotated[int | None, typer.Option(help="Equal seeds give equal codes.")] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="A JSON file from which a search resumes.")
    ] = None,
    folder: Annotated[Path | None, typer.Option(help="Save each find here as a code file.")] = None,
    plot: options.Plot = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Search for the codes with the largest distance, for each n and k."""
    options.require_outputs([out, plot])
    if plot:
        plots.format_of(plot)
    weights: Any = [options.read_count("--weight", each) for each in weight.split(",")]
    found = search(
        n=options.read_counts("--n", n),
        weight=weights if len(weights) > 1 else weights[0],
        seed=seed,
        family=family,
        variables=variables,
        reach=reach,
        candidates=candidates,
        seconds=seconds,
        circuits=circuits,
        p=options.read_rate(p),
        shots=options.read_count("--shots", shots),
        out=out,
        folder=folder,
        workers=workers,
        client=scheduler,
        progress=True,
    )
    if json:
        output.print_json(list(map(_as_json, found)))
    elif found:
        rows = list(map(_row, found))
        output.print_columns([list(rows[0]), *(list(row.values()) for row in rows)])
        print(f"\nseed {found[0].seed}")
    else:
        print("No code of this kind has k > 0 at these n.")
    if plot and found:
        plot_search(found, plot)
    for path in filter(None, [out, folder, *[plot] * bool(found)]):
        print(f"Saved to {path}", file=sys.stderr)


def _row(found: FoundCode) -> dict[str, str]:
    def bounds(distance: Any) -> str:
        return str(distance) if distance.is_exact else f"{distance.lower} to {distance.upper}"

    row = {"n": str(found.n), "k": str(found.k), "d": bounds(found.distance)}
    row["kd²/n"] = f"{found.merit:.2f}"
    if found.circuit_distance:
        row["circuit d"] = bounds(found.circuit_distance)
    if found.stats:
        row["failures"] = f"{found.stats.failures} of {found.stats.shots}"
    blocks = list(found.code.stabilizer_map.columns[0])[:2]
    return row | {"size": str(found.code.on().lattice), "polynomials": ", ".join(map(str, blocks))}


def _as_json(found: FoundCode) -> dict[str, Any]:
    facts: dict[str, Any] = {"n": found.n, "k": found.k, "d": found.d, "exact": found.is_exact}
    facts |= {"lower": found.distance.lower, "size": found.size, "seed": found.seed}
    if found.circuit_distance:
        facts["circuit_distance"] = output.distance_facts(found.circuit_distance)
    if found.stats:
        facts |= {"shots": found.stats.shots, "failures": found.stats.failures}
    return facts | {"code": to_document(found.code)}
