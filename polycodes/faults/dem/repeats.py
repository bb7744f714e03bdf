"""Cuts the long REPEAT blocks of a detector error model short, and stretches the result again.

The iterations in the middle of a block are all alike, so a few of them stand for the rest.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import limits
from polycodes.errors import whole_number
from polycodes.faults.dem.folding import Folded
from polycodes.faults.dem.rounds import Numbers
from polycodes.faults.dem.translations import Lattice
from polycodes.faults.fault import strengths
from polycodes.faults.screening import flattened

_SHORT = 32
_FAULTS, _SHIFT = "the number of faults", "the detectors' shift"
_ERROR_OR_NO_SHIFT = re.compile(r"error.*|shift_detectors 0")


@dataclass(frozen=True, eq=False)
class Copy:
    """A detector error model of Stim's that stands for a longer one.

    Attributes:
        like: For each detector of the long one, the detector of the copy that it is like.
        counts: For each error of the flattened copy, how many of the long one it stands for.
    """

    dem: Any
    like: Numbers
    counts: NDArray[np.float64]

    @classmethod
    def of(cls, dem: Any, step: int) -> "Copy":
        """Each block loses a multiple of `step` iterations. With a step of 0, none does."""
        short = _cut(dem, step, 0)
        rest = np.arange(short.shift, short.dem.num_detectors)
        return cls(short.dem, np.append(short.like, rest)[: dem.num_detectors], short.counts)

    @property
    def shift(self) -> int:
        return int(self.like[-1]) + 1 if len(self.like) else 0


def _cut(dem: Any, step: int, reach: int) -> Copy:
    """Its `like` ends at the last shift. Earlier errors light up to `reach` of its detectors."""
    short, shift, length, faults, start = type(dem)(), 0, 0, 0, 0
    like, counts = [np.zeros(0, np.int64)], [np.zeros(0)]
    blocks = [i for i, each in enumerate(dem) if each.type == "repeat"] if _nests(dem) else []
    for end in [*blocks, len(dem)]:
        plain, start = dem[start:end], end + 1
        short += plain
        faults = whole_number(_FAULTS, faults + plain.num_errors, 0, limits.LISTED_FAULTS)
        whole_number(_SHIFT, shift + _shift(plain), 0, limits.DETECTORS)
        like.append(shift + np.arange(_shift(plain)))
        counts.append(np.ones(plain.num_errors))
        reach = max(reach, shift + plain.num_detectors)
        shift += len(like[-1])
        if end == len(dem):
            break
        count, body = dem[end].repeat_count, dem[end].body_copy()
        while len(body) == 1 and body[0].type == "repeat":
            count, body = count * body[0].repeat_count, body[0].body_copy()
        ahead = max(reach - shift, body.num_detectors - _shift(body))
        inner = _cut(body, step, ahead)
        if not inner.shift and (count > _SHORT or _nests(body)):
            inner, count = _compounded(inner, count), 1
        length += _shift(plain) + count * len(inner.like)
        whole_number(_SHIFT, length, 0, limits.REPEATED_DETECTORS)
        iterations = np.arange(count)
        if step and inner.shift and count * inner.dem.num_errors:
            margin = -(-ahead // inner.shift) + 1 + step // 4
            spare = max(count - 2 * margin - step, 0) // step
            if count > _SHORT or _nests(body):
                runs = np.tile(iterations[margin : margin + step], spare)
                kept = iterations[: count - spare * step]
                iterations = np.concatenate([kept[:margin], runs, kept[margin:]])
        weights = np.bincount(iterations)
        short += (block := inner.dem * len(weights))
        faults = whole_number(_FAULTS, faults + block.num_errors, 0, limits.LISTED_FAULTS)
        like.append(np.add.outer(shift + inner.shift * iterations, inner.like).ravel())
        counts.append(np.outer(weights, inner.counts).ravel())
        reach = max(reach, shift + block.num_detectors)
        shift += inner.shift * len(weights)
    return Copy(short, np.concatenate(like), np.concatenate(counts))


def _compounded(body: Copy, count: int) -> Copy:
    """A block that shifts no detectors, with each error once, as likely as an odd number of it."""
    whole = type(body.dem)()
    for each in flattened(body.dem):
        if each.type == "error":
            (p,) = each.args_copy()
            is_inverted = p > 0.5 and count % 2
            least = min(p, 1 - p)
            odd = -math.expm1(count * math.log1p(-2 * least)) / 2 if least < 0.5 else 0.5
            whole.append("error", 1 - odd if is_inverted else odd, each.targets_copy())
    rest = type(whole)(_ERROR_OR_NO_SHIFT.sub("", str(body.dem)))
    return Copy(whole + rest * count if len(rest) else whole, body.like, body.counts)


def _nests(dem: Any) -> bool:
    return "{" in str(dem)


def _shift(dem: Any) -> int:
    """The sum of its shifts of the detectors' numbers."""
    beyond = dem.num_detectors
    return int((dem + type(dem)(f"detector D{beyond}")).num_detectors - beyond - 1)


def stretched(
    like: Numbers, used: Numbers, lattice: Lattice, folded: Folded
) -> tuple[Numbers, Numbers] | None:
    """The `layers` and `numbers` of the long model, or None if the copy's layers do not recur.

    Wherever `like` jumps back, the long model goes through some layers of the copy once more.
    """
    checks, *_, rounds = folded.detectors.shape
    places = np.full((3, like.max(initial=0) + 1), -1)
    places[:, used] = lattice.times, lattice.checks, lattice.cells
    planes = [folded.detectors, *(strengths(kind) for kind in folded.kinds)]
    contents = np.concatenate([plane.reshape(-1, rounds) for plane in planes]).T

    jumps = np.flatnonzero(np.diff(like) != 1) + 1
    gains, firsts = np.zeros((2, len(like)), np.int64)
    for start in np.unique(like[jumps]):
        own = jumps[like[jumps] == start]
        for end in np.unique(like[own - 1]) + 1:
            now, later = places[:, start:end], places[:, end : 2 * end - start]
            now = now[:, : later.shape[1]]
            if (is_used := now[0] >= 0).any():
                moves, first = (later - now)[:, is_used], now[0, is_used].min()
                gain, near = moves[0, 0], np.arange(max(first - 1, 0), first + 1)
                if np.any(moves.T - (gain, 0, 0)) or not (
                    gain > 0 and np.allclose(contents[near], contents[near + gain], 1e-9, 0)
                ):
                    return None
                at = own[like[own - 1] == end - 1]
                gains[at], firsts[at] = gain, first

    offsets = np.cumsum(gains)
    # The layer before a jump is the last of those that recur.
    back = np.zeros(rounds + gains.sum(), np.int64)
    np.add.at(back, (firsts + offsets)[jumps], gains[jumps])
    numbers = np.full((len(back), checks, lattice.torus.cells), -1)
    real = np.flatnonzero(places[0, like] >= 0)
    times, *where = places[:, like[real]]
    numbers[times + offsets[real], *where] = real
    layers = np.arange(len(back)) - np.cumsum(back)
    exists = folded.detectors.reshape(checks, -1, rounds).transpose(2, 0, 1)
    is_whole = not len(used) or np.array_equal(numbers >= 0, exists[layers])
    return (layers, numbers) if is_whole else None
