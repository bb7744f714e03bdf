"""Measures Stim's circuits and error models before Stim parses, prints or unrolls them.

Stim recurses into blocks, counts in 64 bits and sets no limits of its own.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from polycodes import limits
from polycodes.errors import ParseError, whole_number

# Braces in comments and in tags open no block.
_BRACE = re.compile(r"#.*|\[[^]\n]*|(?<![0-9])(?:0*([0-9]{1,30})[ \t]*\{)|[{}]")
_ANY_BRACE = re.compile("[{}]")
_SHIFT = re.compile(r"shift_detectors.* ([0-9]{8,})$", re.MULTILINE)
_LONG_ERROR = re.compile(rf"error[(\[].{{{limits.LISTED_DETECTORS},}}")
_DEPTH = "the depth of REPEAT blocks"


@dataclass(frozen=True)
class Extent:
    """The size of a circuit or an error model, were its REPEAT blocks written out."""

    characters: int
    lines: int
    depth: int

    @classmethod
    def of_text(cls, text: str) -> "Extent":
        """It refuses blocks that are past a limit."""
        runs, start = [1], 0
        characters = lines = depth = blocks = iterations = 0
        for match in _braces(text) if "{" in text else ():
            if match[0][0] in "#[":
                continue
            characters += runs[-1] * (match.end() - start)
            lines += runs[-1] * text.count("\n", start, match.end())
            start = match.end()
            if match[0] != "}":
                runs.append(runs[-1] * int(match[1] or 1))
                depth = whole_number(_DEPTH, max(depth, len(runs) - 1), 0, limits.NESTING)
                blocks = whole_number("the number of REPEAT blocks", blocks + 1, 0, limits.BLOCKS)
                whole_number("the iterations of a REPEAT block", runs[-1], 0, limits.ITERATIONS)
                iterations += runs[-1]
                whole_number("the iterations of all blocks", iterations, 0, limits.ALL_ITERATIONS)
            elif len(runs) > 1:
                runs.pop()
        return cls(characters + len(text) - start, lines + text.count("\n", start) + 1, depth)


def _braces(text: str) -> Iterator[re.Match[str]]:
    """Only the lines that have a brace are searched, which in a large model are few."""
    end = 0
    while found := _ANY_BRACE.search(text, end):
        start, end = (
            text.rfind("\n", 0, found.start()) + 1,
            text.find("\n", found.start()) + 1 or len(text),
        )
        yield from _BRACE.finditer(text, start, end)


def screened_text(text: str) -> str:
    """The text of a file, in a form that Stim can safely parse."""
    # Stim would take a NUL for the end of the file.
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise ParseError(f"line {line} has a NUL byte")
    Extent.of_text(text)
    # Stim never stops reading a tag that is still open at the end of the text.
    return text + "\n"


def screen(source: Any) -> Extent:
    """Refuses a Stim circuit or error model that is past a limit."""
    _require_shallow(source, 0)
    extent = Extent.of_text(text := str(source))
    for error in _LONG_ERROR.finditer(text):
        name = "the number of detectors in one error"
        whole_number(name, error[0].count(" D"), 0, limits.LISTED_DETECTORS)
    # Long shifts could add up to a multiple of 2⁶⁴, and so pass for none.
    for shift in _SHIFT.findall(text):
        whole_number("a shift of the detectors", shift, 0, limits.REPEATED_DETECTORS)
    whole_number("the number of detectors", source.num_detectors, 0, limits.REPEATED_DETECTORS)
    whole_number("the number of observables", source.num_observables, 0, limits.DETECTORS)
    return extent


def flattened(dem: Any) -> Any:
    """An error model with its blocks written out, unless that is past a limit."""
    extent, name = screen(dem), "the number of {}, with REPEAT blocks written out,"
    whole_number(name.format("instructions"), extent.lines, 0, limits.UNROLLED_LINES)
    whole_number(name.format("characters"), extent.characters, 0, limits.UNROLLED_CHARACTERS)
    return dem.flattened()


def _require_shallow(source: Any, depth: int) -> None:
    """Printing indents each block, so the text of a deep one is too long to be measured."""
    whole_number(_DEPTH, depth, 0, limits.NESTING)
    for each in source:
        if hasattr(each, "body_copy"):
            _require_shallow(each.body_copy(), depth + 1)
