"""The decoders in sinter's interface. Importing this module needs sinter."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter

from polycodes.compiler import compile, subject_for
from polycodes.decoding.detectors import packed
from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError, PolycodesWarning
from polycodes.faults.screening import screen
from polycodes.interop.recognition import Memory, recognise, tag_of

_FROM_FAULTS, _ONE_SECTOR = ("auto", "auto-streaming", "auto-small"), "-one-sector"


class SinterDecoder(sinter.Decoder):  # type: ignore[misc]
    """It holds only the name of a recipe, so it pickles."""

    def __init__(self, recipe: str) -> None:
        self.recipe = recipe

    def compile_decoder_for_dem(self, *, dem: Any) -> "CompiledSinterDecoder":
        return CompiledSinterDecoder(self.recipe, dem)


class CompiledSinterDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    def __init__(self, recipe: str, dem: Any) -> None:
        screen(dem)
        self._predict = _predictor(recipe, dem)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        """A shot that does not converge is not discarded: its correction so far is used."""
        return self._predict(bit_packed_detection_event_data)


def _predictor(recipe: str, dem: Any) -> Callable[[Bits], Bits]:
    """It takes and gives packed bits. sinter has a process for each core, so it has one thread."""
    sectors, recipe = (
        "one" if recipe.endswith(_ONE_SECTOR) else None,
        recipe.removesuffix(_ONE_SECTOR),
    )
    if recipe not in _FROM_FAULTS:
        return _on_patch(recipe, recognise(dem))
    if not dem.num_errors:
        return lambda detections: np.zeros(
            (len(detections), -(-dem.num_observables // 8)), np.uint8
        )
    try:
        return functools.partial(
            compile(subject_for(dem, recipe, sectors), recipe).on().decode_detectors,
            workers=1,
            bit_packed=True,
        )
    except PolycodesError as error:
        if not tag_of(dem):
            raise
        message = f"the circuit is decoded as the code that it names, without its rates: {error}"
        warnings.warn(message, PolycodesWarning, stacklevel=2)
        return _on_patch(recipe, recognise(dem))


def _on_patch(recipe: str, memory: Memory) -> Callable[[Bits], Bits]:
    options: dict[str, Any] = {"errors": memory.errors, "size": memory.patch.size}
    decoder = compile(memory.code, recipe, noise=memory.noise, **options).on(memory.patch)

    def predict(detections: Bits) -> Bits:
        bits = np.unpackbits(detections, axis=1, bitorder="little")
        result = decoder.decode_history(bits.take(memory.detectors, axis=1), workers=1)
        return packed(np.asarray(result.corrections @ memory.observables.T % 2))

    return predict
