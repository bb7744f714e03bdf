"""Files of recorded shots, in Stim's formats. Shots are held as rows of packed bits."""

import tempfile
from pathlib import Path

import numpy as np

from polycodes import files, limits
from polycodes.engine.machine import Bits
from polycodes.errors import LimitError, ParseError, PolycodesError, chosen, optional_import

FORMATS = ("b8", "01", "dets")


def format_of(path: Path, given: str | None) -> str:
    if given is not None:
        return chosen("format", given.removeprefix("."), FORMATS)
    if (suffix := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise PolycodesError(
            f"the name of {path} must end in .b8, .01 or .dets, or give its format"
        )
    return suffix


def read_shots(path: Path, form: str, detectors: int, observables: int) -> tuple[Bits, Bits]:
    """The detectors and the observables of each shot, which has them in that order."""
    stim = optional_import("stim", "interop")
    with files.blaming(path), tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / "shots").write_bytes(
            _contents(path, form, detectors + observables)
        )
        sizes = {"num_detectors": detectors, "num_observables": observables}
        try:
            lit, flipped = stim.read_shot_data_file(
                path=str(plain), format=form, separate_observables=True, bit_packed=True, **sizes
            )
        except (ValueError, RuntimeError) as error:
            hint = " If true flips follow them, give --appended." * (not observables)
            reason = files.one_line(str(error))[:200]
            raise ParseError(
                f"it must have {detectors} detectors and {observables} observables in each shot, "
                f"in the format {form}.{hint} Stim says: {reason}"
            ) from None
        if not len(lit):
            raise ParseError("it has no shots")
    return lit, flipped


def write_predictions(path: Path, form: str, flips: Bits, observables: int) -> None:
    stim = optional_import("stim", "interop")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "predictions"
        stim.write_shot_data_file(
            data=flips, path=str(draft), format=form, num_observables=observables
        )
        files.write_file(path, draft.read_bytes())


def _contents(path: Path, form: str, bits: int) -> bytes:
    """Text loses its blank lines and the marks of other systems, which Stim would refuse."""
    if form != "b8":
        try:
            text = files.read_text(path, limits.SHOT_BYTES)
        except ParseError:
            raise ParseError(f"it is not text, as the format {form} is; it may be b8") from None
        lines = [line.strip() for line in text.splitlines()]
        kept = [line for line in lines if line]
        if len(kept) * bits > 8 * limits.SHOT_BYTES:
            raise LimitError(f"its shots take more than the limit of {limits.SHOT_BYTES:,} bytes")
        return "".join(f"{line}\n" for line in kept).encode()
    data, width = files.read_bytes(path, limits.SHOT_BYTES), max(-(-bits // 8), 1)
    if len(data) > 16 and not data.translate(None, b"01\r\n"):
        raise ParseError("it is a text of zeros and ones, so its format is 01 and not b8")
    if len(data) % width or (
        bits % 8 and (np.frombuffer(data, np.uint8)[width - 1 :: width] >> bits % 8).any()
    ):
        raise ParseError(
            f"its {len(data):,} bytes are not whole shots of {bits} bits, each filled up with "
            f"zeros to {8 * width}"
        )
    return data
