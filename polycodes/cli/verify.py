"""`polycodes verify`."""

import sys
import textwrap
from typing import Annotated

import typer

from polycodes.cli import options, output
from polycodes.codes.code import Code
from polycodes.compiler import compile_with
from polycodes.decoding.decoder import Decoder
from polycodes.verification.report import Verification
from polycodes.verification.verify import verify
from polycodes.views import plots


def verify_command(
    source: Annotated[
        str, typer.Argument(metavar="CODE|FILE", help="A code, or a compiled decoder file.")
    ],
    errors: options.Errors = None,
    decoder: options.RecipeName = None,
    weights: options.Weights = None,
    reflect: options.Reflect = None,
    settings: options.Settings = None,
    largest_box: Annotated[int | None, typer.Option(help="The largest W to try.")] = None,
    size: options.Size = None,
    plot: options.Plot = None,
    with_boundaries: options.WithBoundaries = False,
    noise: Annotated[str | None, typer.Option(help="The noise that the decoder is for.")] = None,
    sectors: options.Sectors = None,
    json: options.Json = False,
) -> None:
    """Recheck a decoder's algebra and rule, try out its bound, and find its lightest failure."""
    if plot:
        plots.format_of(plot)
        options.require_outputs([plot], source)
    is_made_here = with_boundaries or options.is_pair(source)
    subject: Code | Decoder | str = (
        options.read_code(source, with_boundaries) if is_made_here else source
    )
    parameters = options.read_parameters(settings, weights, reflect)
    if parameters or decoder or noise or sectors:
        subject = compile_with(
            options.read_subject(source, with_boundaries, decoder, sectors),
            options.recipe_for(source, decoder),
            errors,
            parameters,
            options.read_noise(noise),
            [size],
        )
    report = verify(subject, errors=errors, largest_box=largest_box, size=size)
    if json:
        _print_json(report)
    else:
        _print_text(report)
    if not report.passed:
        print(f"verification failed: {report.reason}", file=sys.stderr)
        raise typer.Exit(1)
    if plot:
        report.plot(plot)


def _print_json(report: Verification) -> None:
    output.print_json(
        {
            "subject": report.subject,
            "passed": report.passed,
            "reason": report.reason,
            "checks": [vars(check) | {"passed": check.passed} for check in report.checks],
            "bound": report.bound.formulas() if report.bound else None,
            "boxes": [
                vars(t)
                | {
                    "exhaustive": t.is_exhaustive,
                    "rounds": t.rounds,
                    "rounds_bound": t.rounds_bound,
                }
                for t in report.boxes
            ],
            "erosion": list(map(vars, report.erosion)),
            "erosion_constants": report.erosion_constants,
            "hypotheses": list(map(vars, report.hypotheses)),
            "low_weight": report.low_weight
            and vars(report.low_weight) | {"failing_weight": report.low_weight.failing_weight},
        }
    )


def _print_text(report: Verification) -> None:
    print(report.subject + "\n")
    output.print_columns(["ok" if c.passed else "FAILED", c.statement] for c in report.checks)
    if report.bound:
        print("\nFor a neutral syndrome in a box of side W")
        formulas = report.bound.formulas()
        output.print_columns(([k, "≤ " + formulas[k]] for k in ("iterations", "spread")), "  ")
        print(f"  The correction lies within {report.bound.reach} of the cells visited.")
    if report.boxes:
        print("\nThe ideal division. Iterations and spread are the worst of any neutral syndrome.")
        widths = {"W": 3, "neutral": 7, "divided": 0, "iterations": 0, "≤ bound": 0, "spread": 0}
        table = output.Table(widths | {"≤ bound ": 0, "least fall": 0})
        for t in report.boxes:
            counts = f"2^{t.dimension}", "all" if t.is_exhaustive else t.tried
            drop = "-" if t.least_drop is None else f"{t.least_drop:.6f}"
            table.add(
                t.width, *counts, t.iterations, t.iterations_bound, t.spread, t.spread_bound, drop
            )
    if report.erosion:
        clusters = report.erosion[0].clusters
        print(f"\nThe real rule: the worst of {clusters} random errors in a box of side W")
        table = output.Table({"W": 3, "defects gone at": 0, "messages gone at": 0, "spread": 0})
        for each in report.erosion:
            table.add(each.width, each.defect_steps, each.message_steps, each.spread)
        table.add("≤", *(f"{a:.3g}·W" for a in report.erosion_constants.values()))
    elif report.passed:
        print("\nErosion was not tried: no stage erodes, or one cluster takes too much work.")
    if report.hypotheses:
        print("\nHypotheses of the threshold theorem")
        output.print_hypotheses(report.hypotheses)
    if report.low_weight:
        print("\n" + textwrap.fill(str(report.low_weight), 100))
