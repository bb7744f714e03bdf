"""`polycodes list`."""

from polycodes import files
from polycodes.cli import options, output
from polycodes.codes.code import Code
from polycodes.decoding.recipe import all_shipped
from polycodes.interop.baselines import BASELINES


def list_command(json: options.Json = False) -> None:
    """List the codes and the decoder recipes that come with polycodes."""
    codes = [Code.load(name) for name in files.shipped("catalog")]
    recipes = all_shipped()
    if json:
        output.print_json(
            {
                "codes": [{"name": c.name, "description": c.description} for c in codes],
                "recipes": [{"name": r.name, "description": r.description} for r in recipes],
                "baselines": [
                    {"name": name, "description": each.description}
                    for name, each in BASELINES.items()
                ],
            }
        )
        return
    print("Codes")
    output.print_columns(([c.name, f"{len(c.variables)}D", c.description] for c in codes), "  ")
    print("\nRecipes")
    output.print_columns(([r.name, r.description] for r in recipes), "  ")
    print("\nBaselines, for sample and threshold")
    output.print_columns(((name, each.description) for name, each in BASELINES.items()), "  ")
