"""The decoders that sinter can be given."""

from typing import TYPE_CHECKING

from polycodes.errors import optional_import

if TYPE_CHECKING:
    import sinter

_RECIPES = ("auto-streaming", "corner-streaming", "corner-streaming-proven", "division-streaming")


def sinter_decoders() -> dict[str, "sinter.Decoder"]:
    """The streaming recipes by name, for `sinter.collect(custom_decoders=...)`.

    On sinter's command line, pass `--custom_decoders_module_function polycodes:sinter_decoders`.

    Returns:
        A decoder for each recipe.
    """
    optional_import("sinter", "interop")
    from polycodes.circuits.sinter_decoder import SinterDecoder

    return {recipe: SinterDecoder(recipe) for recipe in _RECIPES}
