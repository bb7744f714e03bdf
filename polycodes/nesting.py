"""Limits on the depth of TOML and JSON, whose parsers and printers recurse."""

import re

import numpy as np

from polycodes import limits
from polycodes.errors import LimitError

# A string that is never closed matches too, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[^.,=\n]*+\.){{{limits.NESTING}}}")
_TOO_DEEP = f"it nests too deeply: the limit is {limits.NESTING} levels"
_TOO_LARGE = 10**limits.DIGITS


def require_shallow_text(text: str) -> None:
    """Call it before parsing: a dotted key costs tomllib the square of its length."""
    bare = _STRING_OR_COMMENT.sub("", text)
    brackets = np.frombuffer(re.sub(r"[^][{}]+", "", bare).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.NESTING:
        raise LimitError(_TOO_DEEP)
    if _LONG_DOTTED_KEY.search(bare):
        raise LimitError(_TOO_DEEP)


def require_modest(document: object) -> None:
    """Refuses a value that is too deep to print, or has an integer too large for a float."""
    level = [document]
    for _ in range(limits.NESTING + 1):
        inner: list[object] = []
        for value in level:
            if isinstance(value, dict | list):
                inner += value.values() if isinstance(value, dict) else value
            elif isinstance(value, int) and abs(value) >= _TOO_LARGE:
                raise LimitError(f"a number has more than the limit of {limits.DIGITS} digits")
        if not (level := inner):
            return
    raise LimitError(_TOO_DEEP)
