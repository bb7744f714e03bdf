"""`polycodes list` and `polycodes info`."""

from typing import Annotated, Any

import typer

from polycodes import files
from polycodes.cli import options, output
from polycodes.codes.code import Code, to_document
from polycodes.decoding.recipe import shipped_recipes


def list_command(json: options.Json = False) -> None:
    """List the codes and the decoder recipes that come with polycodes."""
    codes = [Code.load(name) for name in files.shipped("catalog")]
    recipes = shipped_recipes()
    if json:
        output.print_json(
            {
                "codes": [{"name": c.name, "description": c.description} for c in codes],
                "recipes": [{"name": r.name, "description": r.description} for r in recipes],
            }
        )
        return
    print("Codes")
    output.print_columns(([c.name, f"{len(c.variables)}D", c.description] for c in codes), "  ")
    print("\nRecipes")
    output.print_columns(([r.name, r.description] for r in recipes), "  ")


def info_command(
    code: options.CodeName,
    size: Annotated[
        str | None, typer.Option(help='A torus for n and k: 11, 12x6 or "(0,12)(6,3)".')
    ] = None,
    json: options.Json = False,
) -> None:
    """Say what code some polynomials define."""
    loaded = options.read_code(code)
    facts: dict[str, Any] = {**to_document(loaded), "kind": loaded.kind}
    if size is not None:
        patch = loaded.on(size)
        facts |= {"size": patch.size, "n": patch.n, "k": patch.k}
    facts["topological"] = loaded.is_topological()
    if json:
        output.print_json(facts)
        return
    generators = facts.pop("generators")
    facts["variables"] = ", ".join(loaded.variables)
    output.print_facts(
        facts | {f"generator {i}": output.pauli_text(g) for i, g in enumerate(generators)}
    )
