"""`polycodes plot`."""

from pathlib import Path
from typing import Annotated

import typer

from polycodes.cli import options
from polycodes.views.rates import plot_rates


def plot_command(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Files from sample, estimate or sinter collect."),
    ],
    out: Annotated[Path, typer.Option("-o", "--out", help="The figure: PNG, PDF or SVG.")],
    per: Annotated[
        str | None, typer.Option(metavar="round|shot", help="By default, round if there are any.")
    ] = None,
    per_qubit: Annotated[
        bool, typer.Option("--per-qubit", help="Give the rate of one logical qubit.")
    ] = False,
    add_bases: Annotated[
        bool, typer.Option("--add-bases", help="Add the failures of the X and the Z basis.")
    ] = False,
    against: Annotated[
        str, typer.Option(metavar="p|distance", help="Against the distance, it also fits Λ.")
    ] = "p",
    size_key: options.SizeKey = None,
    rate_key: options.RateKey = None,
    rounds_key: Annotated[
        str | None, typer.Option(metavar="KEY", help="The key of the number of rounds.")
    ] = None,
    group: options.Group = None,
    where: options.Where = None,
) -> None:
    """Plot failure rates on logarithmic axes, with intervals and the line of break-even."""
    options.require_outputs([out], *sources)
    plot_rates(
        sources,
        out,
        per=per,
        per_qubit=per_qubit,
        add_bases=add_bases,
        against=against,
        size_key=size_key,
        rate_key=rate_key,
        rounds_key=rounds_key,
        group=options.read_keys(group),
        where=options.read_filters(where),
    )
    print(f"Saved to {out}")
