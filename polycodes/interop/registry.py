"""The decoders that sinter can be given."""

from typing import TYPE_CHECKING

from polycodes.errors import optional_import

if TYPE_CHECKING:
    import sinter

_RECIPES = (
    "auto",
    "auto-one-sector",
    "auto-small",
    "auto-streaming",
    "auto-streaming-one-sector",
    "corner-streaming",
    "corner-streaming-proven",
    "division-streaming",
)


def sinter_decoders() -> dict[str, "sinter.Decoder"]:
    """Recipes by name, for `sinter.collect(custom_decoders=...)`.

    "auto" takes the whole history at once, and "auto-streaming" takes it round by round. Both are
    generated from the circuit's own faults, and couple its sectors. With "-one-sector" after
    its name, each reads only the detectors that guard an observable: quicker, but less accurate.
    "auto-small" is the streaming decoder for hardware.

    On sinter's command line, pass `--custom_decoders_module_function polycodes:sinter_decoders`.

    Returns:
        A decoder for each recipe.
    """
    optional_import("sinter", "interop")
    from polycodes.interop.sinter_decoder import SinterDecoder

    return {recipe: SinterDecoder(recipe) for recipe in _RECIPES}
