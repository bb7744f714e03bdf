"""The streaming decoders in sinter's interface. Importing this module needs sinter."""

from typing import Any

import numpy as np
import sinter

from polycodes.circuits.recognition import recognise
from polycodes.engine.machine import Bits
from polycodes.tuning.compile import compile

# The window takes a fault of a gate for two or three, and may prefer two others at the boundaries.
_FOR_GATES: dict[str, tuple[str, dict[str, Any]]] = {
    "auto-streaming": (
        "corner-streaming",
        {"younger_wins": True, "copies_crossing": True, "unsplit_slices": 2},
    )
}


class SinterDecoder(sinter.Decoder):  # type: ignore[misc]
    """It holds only the name of a recipe, so it pickles."""

    def __init__(self, recipe: str) -> None:
        self.recipe = recipe

    def compile_decoder_for_dem(self, *, dem: Any) -> "CompiledSinterDecoder":
        return CompiledSinterDecoder(self.recipe, dem)


class CompiledSinterDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    def __init__(self, recipe: str, dem: Any) -> None:
        self._memory = memory = recognise(dem)
        chosen, parameters = (
            _FOR_GATES.get(recipe, (recipe, {})) if memory.has_gates else (recipe, {})
        )
        self._decoder = compile(
            memory.code, chosen, errors=memory.errors, size=memory.patch.size, **parameters
        ).on(memory.patch)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        """A shot that does not converge is not discarded: its correction so far is used."""
        events = np.unpackbits(bit_packed_detection_event_data, axis=1, bitorder="little")
        # sinter runs a process for each core.
        result = self._decoder.decode_history(
            events.take(self._memory.detectors, axis=1), workers=1
        )
        flips = result.corrections @ self._memory.observables.T % 2
        return np.packbits(flips, axis=1, bitorder="little")
