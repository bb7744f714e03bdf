"""The `polycodes` program. A user's mistake exits with 2, and a failed check with 1."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

import polycodes
from polycodes.cli.compile import compile_command
from polycodes.cli.decode import decode_command
from polycodes.cli.estimate import estimate_command
from polycodes.cli.export import export_command
from polycodes.cli.info import info_command
from polycodes.cli.list import list_command
from polycodes.cli.plot import plot_command
from polycodes.cli.run import run_command
from polycodes.cli.sample import sample_command
from polycodes.cli.search import search_command
from polycodes.cli.show import show_command
from polycodes.cli.threshold import threshold_command
from polycodes.cli.tune import tune_command
from polycodes.cli.verify import verify_command
from polycodes.engine.backends import is_compiling
from polycodes.errors import PolycodesError

_INTERRUPTED = 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(list_command)
app.command("info")(info_command)
app.command("search")(search_command)
app.command("compile")(compile_command)
app.command("verify")(verify_command)
app.command("sample")(sample_command)
app.command("estimate")(estimate_command)
app.command("plot")(plot_command)
app.command("decode")(decode_command)
app.command("threshold")(threshold_command)
app.command("tune")(tune_command)
app.command("show")(show_command)
app.command("export")(export_command)
app.command("run")(run_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"polycodes {polycodes.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From Laurent polynomials to local decoders for translation-invariant stabilizer codes."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that lacks δ or ε should show a stand-in and not stop the program.
        sys.stdout.reconfigure(errors="replace")
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", polycodes.PolycodesWarning)
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="polycodes")
        except PolycodesError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        except SystemExit as stop:
            if stop.code == _INTERRUPTED and is_compiling():
                # Every file has been closed by now, and Python would wait for the compiler.
                sys.stdout.flush()
                os._exit(_INTERRUPTED)
            raise
